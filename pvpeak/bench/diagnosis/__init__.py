"""How often the findings are right."""

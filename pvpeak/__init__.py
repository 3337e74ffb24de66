"""pvpeak's Python interface."""

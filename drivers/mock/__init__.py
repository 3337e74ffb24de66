"""A simulated array behind a simulated instrument."""

"""Probing a live array for faults, by either rule."""

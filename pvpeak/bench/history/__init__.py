"""Trials of the history over years: what its trends show, and how quickly the page answers."""

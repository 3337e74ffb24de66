"""Loads that speak SCPI."""

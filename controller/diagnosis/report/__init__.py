"""Findings and key points as JSON, words and plots."""

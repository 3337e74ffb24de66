"""Telling a short circuit inside the array from shade, live and in recordings."""

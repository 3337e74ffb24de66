"""What is worked out from the stored rows, for the page and the report."""

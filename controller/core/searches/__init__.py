"""Ways to find the global peak. Each is a `parts.Search`."""

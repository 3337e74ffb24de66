"""The default search: probe only where a higher peak could still hide."""

"""Ways to notice that the global peak may have moved. Each is a `parts.Detector`."""

"""The live page, its JSON and /metrics."""

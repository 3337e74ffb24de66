"""From a curve to findings."""

"""From the points of one curve to findings."""

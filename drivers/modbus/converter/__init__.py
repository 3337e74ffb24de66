"""A boost converter: its output's limits, and its input held by a set point or by a duty."""

"""The conditions that a user may state for a curve. Kept apart, so that `--help` needs no numpy."""

IRRADIANCE_RANGE = (0, 2000)  # W/m2
TEMPERATURE_RANGE = (-70, 120)  # C

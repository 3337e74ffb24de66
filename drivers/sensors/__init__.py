"""Irradiance and temperature sensors, which are only ever read. `monitor` is what the rest of pvpeak uses."""

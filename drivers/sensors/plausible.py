"""Turns what a sensor said into what may be believed, with the user's corrections."""

import math
from dataclasses import replace

from drivers.sensors.reading import SensorReading
from drivers.sensors.settings import Quantity, SensorSettings

UNITS: dict[Quantity, str] = {"irradiance": "W/m2", "temperature": "C"}
# A pyranometer reads a little below zero at night, and a cloud's edge stays under 2000 W/m2.
# The temperatures are a DS18B20's range, which no module leaves.
RANGES: dict[Quantity, tuple[float, float]] = {"irradiance": (-50, 2000), "temperature": (-55, 125)}
# What stands for "no probe" is also a real temperature. It is believed if the probe has just passed near it.
NEAR_KELVIN, NEAR_S = 1.0, 600.0


class Plausibility:
    def __init__(self, settings: SensorSettings, no_probe_celsius: float | None) -> None:
        self._settings = settings
        self._no_probe_celsius = no_probe_celsius
        self._near_at = -math.inf

    def screen(self, reading: SensorReading, t: float) -> SensorReading:
        values: dict[Quantity, float] = {}
        problem = reading.problem
        for quantity, value in reading.values.items():
            if objection := self._objection(quantity, value, t):
                problem = f"it reads {value:g} {UNITS[quantity]}, {objection}"
            elif quantity == "irradiance":
                values[quantity] = max(value, 0.0) * self._settings.irradiance_gain
            else:
                values[quantity] = value + self._settings.temperature_offset
        values = {quantity: round(value, 3) for quantity, value in values.items()}
        return replace(reading, values=values, problem=problem)

    def _objection(self, quantity: Quantity, value: float, t: float) -> str | None:
        lowest, highest = RANGES[quantity]
        if not lowest <= value <= highest:
            return "which cannot be"
        if quantity != "temperature" or self._no_probe_celsius is None:
            return None
        if value == self._no_probe_celsius:
            return "as it does with no probe fitted" if t - self._near_at > NEAR_S else None
        self._near_at = t if abs(value - self._no_probe_celsius) <= NEAR_KELVIN else -math.inf
        return None

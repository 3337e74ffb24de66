"""The irradiance and temperature over the length of one scan or sweep."""

from statistics import fmean
from typing import Any

from controller.diagnosis.curve.stc import MOST_IRRADIANCE_CHANGE
from drivers.sensors.monitor import SensorValues

_LEAST_IRRADIANCE = 50.0  # W/m2. Below it, a sensor's last digit would pass for a change


class CurveConditions:
    def __init__(self) -> None:
        self._readings: list[SensorValues] = []

    def add(self, values: SensorValues) -> None:
        self._readings.append(values)

    def clear(self) -> None:
        self._readings.clear()

    def details(self, drift: float | None) -> dict[str, Any]:
        """For the curve's event. `drift` is how far the array's own current moved, as a share.

        A slow sensor misses a cloud that the array sees, and the array misses one that came and went.
        """
        irradiances = [each.irradiance for each in self._readings]
        changes = [abs(each) for each in (drift, _spread(irradiances)) if each is not None]
        return {
            **_summary("irradiance", irradiances),
            **_summary("temperature", [each.temperature for each in self._readings]),
            "irradiance_change": max(changes, default=None),
            "steady": max(changes) <= MOST_IRRADIANCE_CHANGE if changes else None,
        }


def _summary(name: str, values: list[float | None]) -> dict[str, float | None]:
    known = [value for value in values if value is not None]
    return {
        name: round(fmean(known), 2) if known else None,
        f"{name}_before": values[0] if values else None,
        f"{name}_after": values[-1] if values else None,
    }


def _spread(irradiances: list[float | None]) -> float | None:
    known = [value for value in irradiances if value is not None]
    if len(known) < max(len(irradiances), 1) or fmean(known) < _LEAST_IRRADIANCE:
        return None
    return (max(known) - min(known)) / fmean(known)

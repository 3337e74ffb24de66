"""What one read of a sensor gives."""

from dataclasses import dataclass, field
from typing import Protocol

from drivers.sensors.settings import Quantity


@dataclass(frozen=True)
class SensorReading:
    values: dict[Quantity, float] = field(default_factory=dict)  # W/m2 and C
    problem: str | None = None  # why a value is missing
    bus_s: float = 0.0  # for how long it kept a bus from others


class Sensor(Protocol):
    """Used by one thread at a time."""

    def read(self) -> SensorReading:
        """May block. Raises LinkError if the sensor cannot be reached or understood."""

    def close(self) -> None:
        """Let go of the link. `read` may follow."""

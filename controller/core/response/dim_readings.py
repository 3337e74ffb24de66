"""Keeps the circuit open on readings that show a low voltage, no current, and no change in any digit.

They may be frozen, while the array gives power unseen. Or it is dusk, and a charger cannot draw below its
battery's voltage. No move tells the two apart, so nothing is raised, and open circuit is right for both.
"""

import math

from controller.core.messages import Sample
from controller.core.response.move import LONGEST_DEAD_S


class DimReadings:
    def __init__(self) -> None:
        self._first: Sample | None = None  # of the readings that repeat
        self._drawing_volts = 0.0  # a set point below this would show on a live load
        self._asked_to_draw_at = math.inf
        self._now = 0.0

    def forget(self) -> None:
        self._first = None

    def add(self, sample: Sample, setpoint: float | None, step_volts: float) -> None:
        """Take a dim reading, the set point in force, and the least step that would show."""
        if not self._first or (sample.volts, sample.amps) != (self._first.volts, self._first.amps):
            self._first, self._asked_to_draw_at = sample, math.inf
        self._now, self._drawing_volts = sample.t, sample.volts - step_volts
        if setpoint is not None and setpoint < self._drawing_volts:
            self._asked_to_draw_at = min(self._asked_to_draw_at, sample.t)

    def allowed(self, volts: float | None) -> float | None:
        """This voltage, or open circuit once it has had time to show."""
        if volts is None or not self._first:
            return volts
        since = self._asked_to_draw_at if volts < self._drawing_volts else self._first.t
        return None if self._now - since > LONGEST_DEAD_S else volts

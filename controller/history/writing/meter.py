"""Turns samples into energy and mean operating points, by the monotonic clock alone."""

import math

from controller.core.messages import Sample, State
from controller.history.records import SECONDS_PER_HOUR, Conditions, Point

POINT_SECONDS = 10.0
# Well over the longest period that the settings allow. Nobody knows what flowed in a longer silence.
LONGEST_GAP_S = 180.0


class Meter:
    def __init__(self) -> None:
        self.energy_wh = 0.0  # of this run; never falls
        self.open_point: Point | None = None
        self.conditions = Conditions()
        self._last_t: float | None = None

    def set_conditions(self, conditions: Conditions) -> Point | None:
        """Returns the point that ends here because a sensor came or went, if any."""
        earlier, self.conditions = self.conditions, conditions
        return self.close_point() if conditions.known != earlier.known else None

    def add(self, sample: Sample, state: State) -> Point | None:
        """Count the time since the sample before. Returns the point that this one completes, if any."""
        start, self._last_t = self._last_t, sample.t
        if start is None or not 0 < sample.t - start <= LONGEST_GAP_S or not math.isfinite(sample.watts):
            return self.close_point()
        seconds = sample.t - start
        # A meter's offset reads as a little negative power all night, which would run the total backwards.
        energy_wh = max(sample.volts, 0.0) * max(sample.amps, 0.0) * seconds / SECONDS_PER_HOUR
        self.energy_wh += energy_wh
        point = Point(start, seconds, sample.volts, sample.amps, energy_wh, state.value, *self.conditions)
        self.open_point = Point.merged((self.open_point, point)) if self.open_point else point
        return self.close_point() if round(self.open_point.seconds, 3) >= POINT_SECONDS else None

    def close_point(self) -> Point | None:
        point, self.open_point = self.open_point, None
        return point

    def interrupt(self) -> None:
        """The instrument went offline: the time until the next sample does not count."""
        self._last_t = None

"""The core's own time, which runs on whatever happens to the samples' clock."""

import math

_LONGEST_GAP_S = 7 * 86_400.0  # so that a wild timestamp cannot use up a float's digits


class Clock:
    """Equal to the samples' time until that goes back, stands still or leaps."""

    def __init__(self, sample_s: float) -> None:
        self.sample_s = sample_s  # the usual time between samples
        self._given = self._now = -math.inf
        self._shift_s = 0.0

    def tick(self, t: float) -> float:
        """Take a sample's time, and return a later one than last time."""
        elapsed_s, self._given = t - self._given, t
        if elapsed_s == math.inf:
            self._now = t
        elif 0 < elapsed_s <= _LONGEST_GAP_S:
            # One stall must not pass for the instrument's pace, nor one early sample.
            self.sample_s = max(min(elapsed_s, 1.5 * self.sample_s), self.sample_s / 1.5, 1e-4)
            self._now = max(t + self._shift_s, self._now + elapsed_s / 10)
        else:
            self._now += self.sample_s
            if elapsed_s:
                self._shift_s = self._now - t
        return self._now

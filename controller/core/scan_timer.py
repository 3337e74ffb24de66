"""When the next hotspot scan begins."""

import math

from controller.core.parts import Estimates

STEADY_S, STEADY_PROBES = 5.0, 50  # before a timed scan: longer than a sway, and than most scans
MOVING_SHADE_PROBES = 2000  # between scans, which then cost under 0.4 % though they outline every step
REFRESH_FLOOR_AFTER_S = 120.0  # each scan heats the spared cell for its few seconds


class ScanTimer:
    def __init__(self, estimates: Estimates, interval_s: float) -> None:
        self.asked = False  # by a user, who is waiting
        self._estimates = estimates
        self._interval_s = interval_s or math.inf
        self._due = self._began_at = math.inf
        self._is_routine, self._peak_moves = False, 0

    def start(self, t: float) -> None:
        """Tracking has begun. Only the first call counts."""
        if self._due == math.inf:
            self.wait(t, None)

    def wait(self, t: float, seconds: float | None) -> None:
        """Scan again after so long, or after the interval if that is shorter or nothing is in question."""
        self._due, self._began_at = t + min(seconds or math.inf, self._interval_s), t
        self._is_routine, self._peak_moves = not seconds, 0

    def refresh_floor(self, t: float) -> None:
        """A start has put a floor in force. Starts that follow each other must not each bring a scan."""
        if t + REFRESH_FLOOR_AFTER_S < self._due:
            self.wait(t, REFRESH_FLOOR_AFTER_S)

    def make_due(self) -> None:
        self._due, self._is_routine = -math.inf, False

    def note_peak_moved(self) -> None:
        self._peak_moves += 1

    def is_due(self, t: float, urgent: bool) -> bool:
        """Unless it is urgent or asked for, a scan waits for light that will not spoil it."""
        if t < self._due:
            return False
        if urgent or self.asked:
            return True
        period_s = self._estimates.period_s
        is_moving_shade = self._is_routine and self._peak_moves > 1  # a new weak cell moves it once
        if is_moving_shade and t - self._began_at < min(MOVING_SHADE_PROBES * period_s, 2 * self._interval_s):
            return False
        return t - self._estimates.steady_since > max(STEADY_S, STEADY_PROBES * period_s)

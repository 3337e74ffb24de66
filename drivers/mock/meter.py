"""The mock instrument's meter, which runs freely and so is out of step with whoever reads it."""

import math
from collections import deque
from collections.abc import Callable
from itertools import islice

from drivers.mock.timing import Timing

Pair = tuple[float, float]  # volts and amps


class Meter:
    def __init__(self, timing: Timing, phase: float, digitise: Callable[[float, float], Pair]) -> None:
        """`phase` is how far the first conversion has got, as a share. `digitise` adds noise and rounds."""
        self.frozen_until = -math.inf
        self._timing = timing
        self._phase = phase
        self._digitise = digitise
        self._t = -math.inf
        self._volts = self._amps = 0.0  # after the filter
        self._areas: deque[tuple[float, float, float]] = deque()  # time, volt-seconds and amp-seconds so far
        self._due = math.inf
        self._result: Pair | None = None

    def start(self, t: float, volts: float, amps: float) -> None:
        """Begin as if the terminals had always stood at this point."""
        average_s, refresh_s = self._timing.average_s, self._timing.refresh_s
        self._t, self._volts, self._amps = t, volts, amps
        self._areas = deque([(t - average_s, -volts * average_s, -amps * average_s), (t, 0.0, 0.0)])
        self._due = t + (1 - self._phase) * refresh_s if refresh_s else math.inf
        if refresh_s:
            self._convert()

    def add(self, t: float, volts: float, amps: float) -> None:
        """The terminals have stood at this point since the last call."""
        timing, elapsed_s, self._t = self._timing, t - self._t, t
        if timing.filter_s:
            left = math.exp(-elapsed_s / timing.filter_s)
            volts, amps = volts + left * (self._volts - volts), amps + left * (self._amps - amps)
        self._volts, self._amps = volts, amps
        if timing.average_s:
            areas = self._areas
            _, volt_seconds, amp_seconds = areas[-1]
            areas.append((t, volt_seconds + volts * elapsed_s, amp_seconds + amps * elapsed_s))
            while areas[1][0] <= t - timing.average_s:
                areas.popleft()
        if t >= self._due:
            self._due += timing.refresh_s * (1 + (t - self._due) // timing.refresh_s)
            self._convert()

    def result(self) -> Pair:
        if self._result is None or not self._timing.refresh_s:
            self._convert()
        assert self._result
        return self._result

    def _convert(self) -> None:
        if self._result and self._t < self.frozen_until:
            return
        self._result = self._digitise(
            *(self._mean() if self._timing.average_s else (self._volts, self._amps))
        )

    def _mean(self) -> Pair:
        seconds, (first, second), last = self._timing.average_s, islice(self._areas, 2), self._areas[-1]
        share = (self._t - seconds - first[0]) / (second[0] - first[0])
        volts, amps = ((last[n] - first[n] - share * (second[n] - first[n])) / seconds for n in (1, 2))
        return volts, amps

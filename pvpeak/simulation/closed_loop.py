"""The one loop that runs a tracker against the mock in simulated time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from controller.core.messages import Decision, Sample, State
from drivers.mock.load import MockLoad


class Tracker(Protocol):
    def step(self, sample: Sample) -> Decision: ...


class PacedByHand:
    """Shows a tracker only the readings that come a fixed wait after its set point."""

    def __init__(self, tracker: Tracker, wait_s: float) -> None:
        self._tracker, self._wait_s = tracker, wait_s
        self._due = -math.inf
        self._decision = Decision(None, State.IDLE)

    def step(self, sample: Sample) -> Decision:
        if sample.t >= self._due:
            self._decision, self._due = self._tracker.step(sample), sample.t + self._wait_s
        return self._decision


@dataclass
class ClosedLoop:
    tracker: Tracker
    load: MockLoad
    period_s: float
    samples: int = 0
    t: float = 0.0  # of the latest sample

    def step(self) -> Decision:
        """Take the next sample, and hold the set point that the tracker makes of it."""
        self.t = self.samples * self.period_s
        self.samples += 1
        decision = self.tracker.step(Sample(self.t, *self.load.read(self.t)))
        self.load.hold(decision.setpoint)
        return decision

    def until(self, end_s: float) -> Iterator[Decision]:
        """Step through every sample before `end_s`."""
        while self.samples < round(end_s / self.period_s):
            yield self.step()

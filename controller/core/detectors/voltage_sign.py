"""The trigger of Al Abri et al. (2021): the tracker keeps walking the same way.

An opaque shadow turns bypass diodes on, so the peak's voltage falls. A translucent one holds the current
back, so it rises. Even cloud hardly moves it.
"""

import math

from controller.core.messages import Sample
from controller.core.parts import Estimates

INTERVAL_S = 0.25
RUN = 6
LEAST_CHANGE = 0.0045  # of the rated Vmp
# The paper fits its count to an inverter that walks in small steps. Our tracker strides, so a long change
# counts as several of the least, though never as a whole run.
MOST_COUNTS_A_CHANGE = 3
# The paper skips small changes and says no more. If they never ended a run, a morning's warming would.
FORGET_AFTER_S = 5.0


class VoltageSign:
    """Counts moves of the tracker's centre. The paper meters an inverter's voltage, but we command ours."""

    def __init__(self, estimates: Estimates) -> None:
        self._least_volts = LEAST_CHANGE * estimates.array.v_mp
        self.reset()

    def reset(self) -> None:
        self.run = 0  # successive rises, or minus the successive falls
        self._volts = math.nan
        self._due = self._moved_at = -math.inf

    def fires(self, sample: Sample, centre_volts: float) -> bool:
        if sample.t < self._due:
            return False
        late = sample.t - self._due > INTERVAL_S
        self._due = (sample.t if late else self._due) + INTERVAL_S
        change, self._volts = centre_volts - self._volts, centre_volts
        if not abs(change) >= self._least_volts:
            return False
        if change * self.run < 0 or sample.t - self._moved_at > FORGET_AFTER_S:
            self.run = 0
        counts = min(int(abs(change) / self._least_volts), MOST_COUNTS_A_CHANGE)
        self.run += counts if change > 0 else -counts
        self._moved_at = sample.t
        return abs(self.run) >= RUN

"""From a wanted voltage to set points, within the slew rate and the limits."""

import math

from controller.core.limits import LimitGuard
from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.settings import CoreSettings

MOST_SAMPLES_ON_THE_WAY = 200
_NEAR = 0.02  # of the rated Voc: a reading this close to its set point has settled
_SETTLED = 0.005  # or this close, if it is visibly still on its way
_STILL = 0.004  # of the rated Voc: a reading that moved less than this will get no closer


class Steering:
    def __init__(self, settings: CoreSettings, estimates: Estimates) -> None:
        self.guard = LimitGuard(settings.limits, estimates)
        self.setpoint: float | None = None
        self._estimates = estimates
        self._max_slew = settings.control.max_slew or math.inf
        self._period_s = settings.control.period or math.inf
        self._highest_volts = min(estimates.array.cold_v_oc, settings.limits.volts or math.inf)
        self._near_volts = _NEAR * estimates.array.v_oc
        self._settled_volts = _SETTLED * estimates.array.v_oc
        self._still_volts = _STILL * estimates.array.v_oc
        self._no_amps = 0.01 * estimates.array.i_sc
        self._cut_short = False
        self._volts_before = math.nan
        self._samples_on_the_way = 0
        self._most_watts_on_the_way = 0.0

    def arrived(self, sample: Sample) -> bool:
        """Is this reading as near to the wanted voltage as we can get?"""
        self._samples_on_the_way += 1
        self._most_watts_on_the_way = max(self._most_watts_on_the_way, sample.watts)
        if self._on_the_way(sample) and self._samples_on_the_way < MOST_SAMPLES_ON_THE_WAY:
            return False
        self._samples_on_the_way, self._most_watts_on_the_way = 0, 0.0
        return True

    def steer(self, sample: Sample, wanted: float | None) -> float | None:
        """The next set point. None is open circuit."""
        self._volts_before = sample.volts
        # The set point is the steadier guide, as long as the reading bears it out.
        here = sample.volts
        if self.setpoint is not None and abs(here - self.setpoint) < self._near_volts:
            here = self.setpoint
        if self.guard.must_back_off:
            setpoint, self._cut_short = self.guard.back_off(here), True
        else:
            lowest, highest = self.guard.safe_span(here, sample.amps)
            stride = self._max_slew * min(self._estimates.period_s, self._period_s)
            goal = self._highest_volts if wanted is None else min(max(wanted, 0.0), self._highest_volts)
            setpoint = min(max(goal, lowest, here - stride), highest, here + stride)
            self._cut_short = setpoint != goal
            if wanted is None and (setpoint >= goal or sample.amps < self._no_amps):
                setpoint, self._cut_short = None, False
        self.setpoint = None if setpoint is None else min(max(setpoint, 0.0), self._highest_volts)
        return self.setpoint

    def open_circuit(self) -> None:
        self.setpoint, self._cut_short, self._volts_before = None, False, math.nan

    def _on_the_way(self, sample: Sample) -> bool:
        # Near the amp limit the way down is a crawl, which is not worth it once nothing lower can win.
        futile = self.guard.most_watts_below(sample.volts) < self._most_watts_on_the_way
        if self._cut_short and (self.guard.at_limit or futile):
            return False
        short_volts = math.inf if self.setpoint is None else self.setpoint - sample.volts
        if abs(short_volts) < self._near_volts:
            return self._cut_short or self._lags(sample, short_volts + self._estimates.offset_volts)
        if short_volts > 0 and sample.amps < self._no_amps:  # open circuit
            return False
        # Either the instrument lags, or it cannot reach that far.
        return abs(sample.volts - self._volts_before) > self._still_volts

    def _lags(self, sample: Sample, short_volts: float) -> bool:
        """Has the reading come less than half the way? An offset leaves the same gap after any move."""
        if (
            abs(short_volts) < self._settled_volts + 3 * self._estimates.noise_volts
            or sample.amps < self._no_amps
        ):
            return False
        return 0.2 < (sample.volts - self._volts_before) / short_volts < 1

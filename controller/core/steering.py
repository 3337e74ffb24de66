"""From a wanted voltage to set points, within the slew rate and the limits."""

import math

from controller.core.limits import LimitGuard
from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.response.setpoint_error import SetPointError
from controller.core.settings import CoreSettings

MOST_STEPS_ON_THE_WAY = 200
_NO_AMPS = 0.01  # of the rated Isc
_READING_SIGMAS = 4.0


class Steering:
    """Only a reading that answers its set point opens the way further. Any reading can force a retreat."""

    def __init__(self, settings: CoreSettings, estimates: Estimates, error: SetPointError) -> None:
        self.guard = LimitGuard(settings.limits, estimates)
        self.setpoint: float | None = None
        self.stopped_by_limit = False  # the last arrival fell short for the sake of a limit
        self.retreats = 0  # from a limit, so far
        self._estimates = estimates
        self._error = error
        self._max_slew = settings.control.max_slew or math.inf
        self._period_s = settings.control.period or math.inf
        self._highest_volts = min(estimates.array.cold_v_oc, settings.limits.volts or math.inf)
        self._no_amps = _NO_AMPS * estimates.array.i_sc
        self._span: tuple[float, float] | None = None  # of safe voltages
        self._lowest_volts = self._lowest_setpoint = 0.0  # that the last answer allows
        self._volts = math.nan  # where the next step starts
        self._goal: float | None = None
        self._cut_short = False
        self._backed_off_at = 0.0  # the share of the limit that was read then
        self._steps_on_the_way = 0
        self._most_watts_on_the_way = 0.0

    def arrived(self, answer: Sample, out_of_reach: bool) -> bool:
        """Is this answer as near to the wanted voltage as we can get?"""
        self._steps_on_the_way += 1
        self._most_watts_on_the_way = max(self._most_watts_on_the_way, answer.watts)
        rising = self._goal is None or self._goal > answer.volts
        # Near the amp limit the way down is a crawl, which is not worth it once nothing lower can win.
        futile = not rising and self.guard.most_watts_below(answer.volts) < self._most_watts_on_the_way
        self.stopped_by_limit = self._cut_short and (self.guard.at_limit or futile)
        at_an_end = out_of_reach or (rising and answer.amps < self._no_amps)
        given_up = self.stopped_by_limit or at_an_end or self._steps_on_the_way >= MOST_STEPS_ON_THE_WAY
        if self._cut_short and not given_up:
            return False
        self._steps_on_the_way, self._most_watts_on_the_way = 0, 0.0
        return True

    def steer(self, sample: Sample, answer: Sample | None, wanted: float | None) -> None:
        """Choose the next set point. None is open circuit."""
        self._goal = wanted
        if answer:
            self._start_from(answer)
        if self.guard.must_back_off:
            if answer or (self.setpoint is not None and self.guard.share_of_limit > self._backed_off_at):
                self._backed_off_at, self._cut_short = self.guard.share_of_limit, True
                self._back_off(self._volts if answer else max(self._volts, sample.volts))
                self.retreats += 1
        elif self._span:
            self._backed_off_at = 0.0
            lowest, highest = self._span
            stride = self._max_slew * min(self._estimates.sample_s, self._period_s)
            goal = self._highest_volts if wanted is None else min(max(wanted, 0.0), self._highest_volts)
            setpoint = min(max(goal, lowest, self._volts - stride), highest, self._volts + stride)
            opens = wanted is None and (setpoint >= goal or bool(answer and answer.amps < self._no_amps))
            self._cut_short = setpoint != goal and not opens
            self._set(None if opens else setpoint, self._lowest_setpoint)
            if opens or setpoint in (goal, lowest, highest):  # otherwise slew on, with no wait for an answer
                self._span = None

    def jump(self, volts: float | None, sample: Sample) -> None:
        """Make one safe step from a reading that may be frozen, and so answers nothing."""
        if volts is not None:
            lowest, highest = self.guard.safe_span(sample.volts, sample.amps)
            # It may have frozen on its way, or in its volts alone, and so show too little current.
            lowest = max(lowest, self._lowest_volts)
            volts = min(max(volts, min(lowest, sample.volts)), max(highest, sample.volts))
        self._set(volts)
        self._span, self._cut_short = None, True

    def open_circuit(self) -> None:
        self.setpoint, self._span, self._cut_short = None, None, False

    def _back_off(self, from_volts: float) -> None:
        volts, self._span = self.guard.back_off(from_volts), None
        # The set point's learnt error may be wrong, so it must not shorten a retreat or turn it round.
        last_setpoint = from_volts if self.setpoint is None else self.setpoint
        self._set(volts, 0.0 if volts is None else last_setpoint + volts - from_volts)

    def _start_from(self, answer: Sample) -> None:
        aim_volts = answer.volts if self.setpoint is None else self._volts
        doubt_volts = _READING_SIGMAS * self._estimates.noise_volts
        # Where we aimed is the steadier guide, as long as the reading bears it out.
        self._volts = aim_volts if abs(answer.volts - aim_volts) < doubt_volts else answer.volts
        # The amps are put at the highest voltage that they may belong to. Near Voc, a reading that trails
        # or is low by its noise would otherwise lengthen the next step by more than the headroom.
        volts = max(answer.volts, min(aim_volts, answer.volts + doubt_volts))
        self._span = lowest, _ = self.guard.safe_span(volts, answer.amps)
        self._lowest_volts = lowest
        # The set point's learnt error may be wrong, so it must not lengthen a step toward a limit.
        last_setpoint = volts if self.setpoint is None else self.setpoint
        self._lowest_setpoint = max(min(last_setpoint, volts) - (volts - lowest), 0.0) if lowest else 0.0

    def _set(self, volts: float | None, lowest_setpoint: float = 0.0) -> None:
        if volts is None:
            self.setpoint = None
        else:
            self._volts = volts
            self.setpoint = min(max(self._error.setpoint_for(volts), lowest_setpoint), self._highest_volts)

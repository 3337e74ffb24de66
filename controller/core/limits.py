"""Limits, which outrank tracking: how far the voltage may move from a reading without passing one."""

import math
from collections import deque

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.settings import LimitSettings

HEADROOM = 0.03  # an array that can pass the amp or watt limit is held this far under it
# A cloud's edge overshoots before any sample can see it. An overshoot is a fault once it outlasts both:
GRACE_S = 2.0
GRACE_SAMPLES = 4

BRIGHTEST_SUNS = 1.3  # what a step must allow for, since the light on bypassed modules cannot be seen
_HOLD = 1 - HEADROOM
_NEARLY = 0.01  # of a limit: this close to where it is held counts as being there
_PEAK_BELOW = 0.8  # of Voc: under this the array may be left of a peak, where a step up adds power
# A retreat is a share of the way to open circuit. Longer ones are surer, and lose more power.
_RETREAT_PER_EXCESS, _OVER_LIMIT_RETREAT, _OVER_LIMIT_PER_EXCESS = 3.0, 0.15, 4.0
_LEAST_ROOM, _ROOM_LEFT_OF_PEAK = 0.05, 0.2  # of the voltage: that way's length, where Voc is no guide
_LEAST_SPARE = 0.03  # of the brightest current: keeps the diode law's logarithm finite
_SLOPE_TRUST = 0.7  # a real curve may be steeper than the datasheet's
_DITHER_ROOM = 0.02  # of the voltage. No more, since the light may have risen meanwhile


class LimitGuard:
    def __init__(self, limits: LimitSettings, estimates: Estimates) -> None:
        self._estimates = estimates
        self._volts = limits.volts or math.inf
        self._amps = limits.amps or math.inf
        self._watts = limits.watts or math.inf
        array = estimates.array
        self._most_amps = BRIGHTEST_SUNS * array.i_sc
        self._most_watts = BRIGHTEST_SUNS * array.i_mp * (array.v_mp + array.cold_v_oc - array.v_oc)
        self._cold_v_oc = array.cold_v_oc
        self._module = array.module.fitted()

        self.share_of_limit = 0.0  # of the nearer one, at the last reading
        self._by_watts = self._backing_off = False
        self._over_since = 0.0
        self._over_samples = 0
        self._safe_spans: deque[tuple[float, float]] = deque(maxlen=3)

    @property
    def at_limit(self) -> bool:
        return self.share_of_limit > _HOLD - _NEARLY

    @property
    def can_be_passed(self) -> bool:
        """Whether the brightest sun could bring the array to the amp or watt limit."""
        return self._amps < self._most_amps or self._watts < self._most_watts

    @property
    def must_back_off(self) -> bool:
        return self.share_of_limit > _HOLD

    def most_watts_below(self, volts: float) -> float:
        return volts * _HOLD * self._amps

    def check(self, sample: Sample) -> str | None:
        """Take note of a reading, and return the reason if it is a fault."""
        if sample.volts > self._volts:
            return (
                f"{sample.volts:.2f} V is over the limit of {self._volts:g} V. "
                "Switching off does not remove the array's voltage: disconnect it"
            )
        self._backing_off = self.must_back_off
        self.share_of_limit = max(sample.amps / self._amps, sample.watts / self._watts)
        self._by_watts = self.share_of_limit > sample.amps / self._amps
        if self.share_of_limit <= 1:
            self._over_samples = 0
            return None
        if not self._over_samples:
            self._over_since = sample.t
        self._over_samples += 1
        # A slow meter shows the retreat late.
        response = self._estimates.response
        grace_s = GRACE_S + (response.delay_s - self._estimates.sample_s if response else 0.0)
        if self._over_samples <= GRACE_SAMPLES or sample.t - self._over_since <= grace_s:
            return None
        if sample.amps > self._amps:
            return f"the limit of {self._amps:g} A cannot be held: {sample.amps:.2f} A still flows"
        return f"the limit of {self._watts:g} W cannot be held: {sample.watts:.0f} W still flows"

    def back_off(self, volts: float) -> float | None:
        """Toward open circuit from `volts`: in proportion at first, and all the way if that falls short."""
        self._safe_spans.clear()
        if self._backing_off and self.share_of_limit > 1 - _NEARLY / 2:
            return None
        unsure = self._by_watts and volts < _PEAK_BELOW * self._estimates.v_oc
        if unsure and self.share_of_limit > 1:
            return None
        to_v_oc_volts = max(self._estimates.v_oc - volts, _LEAST_ROOM * volts)
        room_volts = _ROOM_LEFT_OF_PEAK * volts if unsure else to_v_oc_volts
        excess = 1 - _HOLD / self.share_of_limit
        share = _RETREAT_PER_EXCESS * excess
        if self.share_of_limit > 1:
            share = _OVER_LIMIT_RETREAT + _OVER_LIMIT_PER_EXCESS * excess
        return volts + share * room_volts if share < 1 else None

    def safe_span(self, volts: float, amps: float) -> tuple[float, float]:
        """The voltages that can be reached from this point with no limit passed on the way."""
        lowest, highest, most_amps = 0.0, math.inf, math.inf
        if self._amps < self._most_amps:
            most_amps = _HOLD * self._amps
        if self._watts < self._most_watts:
            if self._watts < volts * self._most_amps:
                most_amps = min(most_amps, _HOLD * self._watts / volts)
            if amps > 0:  # current never rises with voltage
                highest = (1 - _NEARLY) * self._watts / amps
                if highest > self._cold_v_oc * (1 - self._least_share(0.0, amps)):  # no curve gets there
                    highest = math.inf
        if most_amps < math.inf:
            lowest = volts * (1 - self._least_share(amps, most_amps))
        if not lowest and highest == math.inf:
            self._safe_spans.clear()
            return lowest, highest
        # Where we stood a moment ago is safe too, which leaves the tracker room to dither near a limit.
        self._safe_spans.append((lowest, highest))
        return (
            min(lowest, max(min(span[0] for span in self._safe_spans), (1 - _DITHER_ROOM) * volts)),
            max(highest, min(max(span[1] for span in self._safe_spans), (1 + _DITHER_ROOM) * volts)),
        )

    def _least_share(self, amps: float, more_amps: float) -> float:
        """The share of its voltage that the brightest curve gives up between two currents."""
        array, module = self._estimates.array, self._module
        spare, less_spare = (
            max(self._most_amps - each, _LEAST_SPARE * self._most_amps) for each in (amps, more_amps)
        )
        volts = module.resistance_series * (more_amps - amps) / array.strings
        volts += module.thermal_volts * math.log(spare / less_spare)
        return _SLOPE_TRUST * volts / array.module.v_oc

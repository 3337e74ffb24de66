"""The slow check's first half: has the operating voltage settled lower than heat or cloud can explain?

A shadow that turns bypass diodes on does the same, so a drop is only a suspicion.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

SMALLEST_DROP = 0.035  # of the voltage. Less would see smaller faults, and open the circuit more often
# An ideal diode loses about this share of its Voc each time the light falls by a factor of e.
VOLTS_PER_LOG_LIGHT = 0.04

# The voltage is steady once it has stayed, for this long and this many samples, within this share.
_STEADY_S = 2.0
_STEADY_SAMPLES = 4
_STEADY_SPREAD = 0.025
_DIMMEST = 0.08  # of the rated current
_SETTLING_S = 30.0
# A fault takes power at a stroke. Heat takes at most this share a second, even off the peak.
_HEAT_LOSS_PER_S = 0.006
_UNSEEN_S = 60.0  # anything may happen in a longer gap between readings
# Shade can hold the peak this much above its place in even light, and it falls back when the shade goes.
_SHADE_LIFT = 0.12
_BRIGHTER = 1.1  # times the current: unannounced shade may have lifted
_DROP_PER_SHOCK = 1.5  # the most that the voltage can settle lower, for the power that was lost at once


class SteadyPoint(NamedTuple):
    """The mean of a few seconds of steady operating voltage."""

    t: float
    volts: float
    amps: float
    level: float  # the voltage, over what is usual at this current
    shaded: bool


@dataclass(eq=False)
class Drop:
    """A settled fall in the operating voltage that is not yet explained."""

    t: float
    before: SteadyPoint
    ceiling: float  # the lowest level that needs no fault to explain it
    share: float  # how far below that it has settled


def heating_share(seconds: float) -> float:
    """The most voltage that warming can take in this time: 18 K a minute, 36 K soon, 90 K in hours."""
    return min(0.001 * seconds, 0.12 + 2e-5 * seconds, 0.3)


class DropWatch:
    """Averages the readings into steady points, and compares each with the few before it."""

    def __init__(self, v_mp: float, i_mp: float) -> None:
        self.drop: Drop | None = None
        self._v_mp = v_mp
        self._i_mp = i_mp
        self._volts: list[float] = []
        self._amps = self._began_at = self._shock = 0.0
        self._last_watts = (0.0, 0.0)
        self._last_t: float | None = None
        self._shock_at = -math.inf
        self._points: deque[SteadyPoint] = deque(maxlen=5)

    def interrupt(self) -> None:
        """The array has left its peak."""
        self._volts.clear()

    def add(self, t: float, volts: float, amps: float, shaded: bool = False) -> SteadyPoint | None:
        """Takes a reading on the peak. Returns the steady point that it completes, if any."""
        self._note_shock(t, volts * amps)
        if not self._volts:
            self._began_at, self._amps = t, 0.0
        if amps < _DIMMEST * self._i_mp or volts <= 0:
            self._volts.clear()
            return None
        self._volts.append(volts)
        self._amps += amps
        if t - self._began_at < _STEADY_S or len(self._volts) < _STEADY_SAMPLES:
            return None
        block, self._volts = self._volts, []
        volts, amps = sum(block) / len(block), self._amps / len(block)
        if max(block) - min(block) > _STEADY_SPREAD * volts:
            return None
        point = SteadyPoint(t, volts, amps, volts / self._usual_volts(amps), shaded)
        self._compare(point)
        self._points.append(point)
        return point

    def dismiss(self) -> None:
        """The drop is explained: the latest steady point is the new normal."""
        if self.drop:
            self.drop = None
            self._points = deque([self._points[-1]], maxlen=self._points.maxlen)

    def _note_shock(self, t: float, watts: float) -> None:
        """Keep the largest recent loss of power from one reading to the next."""
        older, old = self._last_watts
        gap_s = 0.0 if self._last_t is None else t - self._last_t
        self._last_t, self._last_watts = t, (old, watts)
        lowest = min(older, old)  # of both sides of the dither
        if gap_s > _UNSEEN_S:
            shock = 1.0
        elif 0 < lowest > watts:
            shock = 1 - watts / lowest - _HEAT_LOSS_PER_S * gap_s
        else:
            return
        if shock > self._shock or t - self._shock_at > _UNSEEN_S:
            self._shock, self._shock_at = shock, t

    def _usual_volts(self, amps: float) -> float:
        # The series resistance gives back part of what the junctions lose in dim light.
        suns = amps / self._i_mp
        return self._v_mp * (1 + 1.2 * VOLTS_PER_LOG_LIGHT * math.log(suns) + 0.07 * (1 - suns))

    def _compare(self, now: SteadyPoint) -> None:
        if drop := self.drop:
            share = 1 - now.level / drop.ceiling
            # Once it has settled, a further fall is heat.
            drop.share = share if now.t - drop.t < _SETTLING_S else min(share, drop.share)
            if drop.share < SMALLEST_DROP / 2:
                self.drop = None
        elif self._points:
            before = sorted(self._points, key=lambda old: old.level)[(len(self._points) - 1) // 2]
            ceiling = before.level * (1 - heating_share(now.t - before.t))
            if before.shaded or now.amps > _BRIGHTER * before.amps:
                ceiling *= 1 - _SHADE_LIFT
            share = 1 - now.level / ceiling
            if SMALLEST_DROP < share < _DROP_PER_SHOCK * self._shock:
                self.drop = Drop(now.t, before, ceiling, share)

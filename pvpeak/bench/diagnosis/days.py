"""Whole days through the controller, cheaply: the array's curve is solved only now and then."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from controller.assembly import Controller
from controller.core.messages import Event
from controller.core.settings import ArraySettings, CoreSettings
from drivers.mock.load import NOISE, Flaws, MockLoad
from pvmodel.curve import Curve
from pvpeak.simulation.closed_loop import ClosedLoop

HOUR_S = 3600.0
DAY_S = 12 * HOUR_S
PERIOD_S = 2.0
_POINTS = 400


def clear_sky_suns(t: float) -> float:
    """From sunrise at 0 s to sunset."""
    return max(math.sin(math.pi * t / DAY_S), 0.0)


def cell_celsius(suns: float) -> float:
    return 15 + 35 * suns


class TimeLapse:
    """A source for the mock that blends between curves `every_s` apart."""

    def __init__(self, curve_at: Callable[[float], Curve], every_s: float) -> None:
        self._curve_at, self._every_s = curve_at, every_s
        self._frames: dict[int, Curve] = {}

    def amps(self, t: float, volts: float) -> float:
        before, after, share = self._either_side(t)
        first, second = (
            float(np.interp(volts, each.volts, each.amps, right=0.0)) for each in (before, after)
        )
        return first + share * (second - first)

    def open_circuit_volts(self, t: float) -> float:
        before, after, share = self._either_side(t)
        return float(before.volts[-1] + share * (after.volts[-1] - before.volts[-1]))

    def curve(self, t: float) -> Curve:
        volts = np.linspace(0, self.open_circuit_volts(t), _POINTS)
        return Curve(volts, np.array([self.amps(t, each) for each in volts]))

    def peak_watts(self, t: float) -> float:
        return self.curve(t).peak_watts

    def _either_side(self, t: float) -> tuple[Curve, Curve, float]:
        index = int(t // self._every_s)
        if index not in self._frames or index + 1 not in self._frames:
            wanted = (index, index + 1)
            self._frames = {n: self._frames.get(n) or self._curve_at(n * self._every_s) for n in wanted}
        return self._frames[index], self._frames[index + 1], t / self._every_s - index


def events_through(
    array: ArraySettings, source: TimeLapse, duration_s: float, period_s: float = PERIOD_S
) -> Iterator[tuple[float, Event]]:
    """Run with default settings, and yield each event with its time."""
    load = MockLoad(source, Flaws(noise_volts=NOISE * array.v_oc, noise_amps=NOISE * array.i_sc))
    loop = ClosedLoop(Controller(CoreSettings(array=array)), load, period_s)
    for decision in loop.until(duration_s):
        for event in decision.events:
            yield loop.t, event

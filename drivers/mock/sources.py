"""What the mock instrument is wired to: the model in a scene, or a measured curve."""

import math
from bisect import bisect_right
from dataclasses import replace
from typing import Protocol

import numpy as np

from drivers.mock.scene import Scene
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.diode import Floats

GRID_POINTS = 1200
TICK_S = 0.1
SPAN_TICKS = 100
# Between two solved curves, no cell's irradiance moves by more than this, or bends by more than this.
MAX_CHANGE_SUNS = 0.04
MAX_BEND_SUNS = 0.0005


class Source(Protocol):
    def amps(self, t: float, volts: float) -> float:
        """The current at this voltage; zero or less at and above open circuit."""

    def curve(self, t: float) -> Curve:
        """The truth, from short circuit to open circuit."""

    def open_circuit_volts(self, t: float) -> float: ...

    def peak_watts(self, t: float) -> float: ...


class CurveSource:
    """A measured curve that never changes."""

    def __init__(self, curve: Curve) -> None:
        volts, index, repeats = np.unique(curve.volts, return_inverse=True, return_counts=True)
        amps = np.bincount(index, curve.amps) / repeats
        if amps[-1] > 0:  # the sweep stopped short of open circuit
            volts, amps = np.append(volts, volts[-1] * 1.005), np.append(amps, 0.0)
        self._curve = _up_to_open_circuit(volts, amps)
        self._peak_watts = self._curve.peak_watts

    def amps(self, t: float, volts: float) -> float:
        return float(np.interp(volts, self._curve.volts, self._curve.amps))

    def curve(self, t: float) -> Curve:
        return self._curve

    def open_circuit_volts(self, t: float) -> float:
        return float(self._curve.volts[-1])

    def peak_watts(self, t: float) -> float:
        return self._peak_watts


class ModelSource:
    """The single-diode array in a scene.

    Solving a shaded array takes a millisecond, which is too long for every sample of a day. So curves are
    solved wherever the irradiance has moved or turned, and blended in between.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        top_volts = scene.array.open_circuit_volts(Conditions(2.0, scene.coldest_celsius()))
        self._volts = np.linspace(0, 1.01 * top_volts, GRID_POINTS)
        self._volts_per_point = float(self._volts[1])
        self._times: list[float] = []
        self._suns: list[Floats] = []
        self._solved: dict[int, Floats] = {}
        self._last_solved: tuple[object, Floats] = (None, self._volts)
        self._between = (math.nan, math.nan, self._volts, self._volts)
        self._t = math.nan
        self._amps = self._volts

    def amps(self, t: float, volts: float) -> float:
        before, after, share = self._either_side(t)
        place = min(max(volts / self._volts_per_point, 0.0), GRID_POINTS - 1.001)
        index = int(place)
        below: float = before.item(index)
        above: float = before.item(index + 1)
        if before is not after:
            below += share * (after.item(index) - below)
            above += share * (after.item(index + 1) - above)
        return below + (place - index) * (above - below)

    def curve(self, t: float) -> Curve:
        return _up_to_open_circuit(self._volts, self._amps_at(t))

    def open_circuit_volts(self, t: float) -> float:
        amps = self._amps_at(t)
        last = _last_generating(amps)
        return 0.0 if last is None else _zero_crossing_volts(self._volts, amps, last)

    def peak_watts(self, t: float) -> float:
        return float((self._volts * self._amps_at(t)).max())

    def _amps_at(self, t: float) -> Floats:
        if t != self._t:
            before, after, share = self._either_side(t)
            self._t, self._amps = t, before if before is after else before + share * (after - before)
        return self._amps

    def _either_side(self, t: float) -> tuple[Floats, Floats, float]:
        """The solved curves before and after `t`, and how far it lies between them."""
        start, end, before, after = self._between
        if not start <= t < end:
            if not self._times or not self._times[0] <= t < self._times[-1]:
                self._plan_span(t)
            index = bisect_right(self._times, t)
            start, end = self._times[index - 1 : index + 1]
            before, after = self._solve(index - 1), self._solve(index)
            self._between = start, end, before, after
        return before, after, (t - start) / (end - start)

    def _plan_span(self, t: float) -> None:
        first_tick = math.floor(t / TICK_S + 1e-6)
        times = np.arange(first_tick, first_tick + SPAN_TICKS + 1, dtype=np.float64) * TICK_S
        times[0] = min(times[0], t)
        suns = self.scene.suns(times)
        ticks = _corners(suns.reshape(len(times), -1), 0, SPAN_TICKS) | {0, SPAN_TICKS}
        chosen = {times[tick]: suns[tick] for tick in ticks}
        for jump in self.scene.fault_times():
            if times[0] < jump <= times[-1]:
                either_side = np.array([max(jump - 1e-6, times[0]), jump])
                chosen |= dict(zip(either_side, self.scene.suns(either_side), strict=True))
        self._times = sorted(map(float, chosen))
        self._suns = [chosen[t] for t in self._times]
        self._solved = {}

    def _solve(self, index: int) -> Floats:
        if index not in self._solved:
            conditions = self.scene.conditions(self._times[index], self._suns[index])
            key = {**vars(conditions), "suns": self._suns[index].tobytes()}
            if key != self._last_solved[0]:
                self._last_solved = key, self.scene.array.amps_at(self._volts, conditions)
            settled = amps = self._last_solved[1]
            for short, to_come in self.scene.transients(self._times[index]):
                others = tuple(other for other in conditions.short_circuits if other != short)
                before = self.scene.array.amps_at(self._volts, replace(conditions, short_circuits=others))
                amps = amps + to_come * (before - settled)
            self._solved[index] = amps
        return self._solved[index]


def _corners(suns: Floats, first: int, last: int) -> set[int]:
    """The ticks between two others at which a curve must be solved. `suns` has a row for each tick."""
    if last - first < 2:
        return set()
    change = suns[last] - suns[first]
    shares = np.arange(last - first + 1)[:, None] / (last - first)
    bend = np.abs(suns[first : last + 1] - suns[first] - shares * change).max(axis=1)
    if bend.max() > MAX_BEND_SUNS:
        split = first + int(bend.argmax())
    elif np.abs(change).max() > MAX_CHANGE_SUNS:
        split = (first + last) // 2
    else:
        return set()
    return _corners(suns, first, split) | {split} | _corners(suns, split, last)


def _up_to_open_circuit(volts: Floats, amps: Floats) -> Curve:
    last = _last_generating(amps)
    if last is None:
        return Curve(np.zeros(1), np.zeros(1))
    v_oc = _zero_crossing_volts(volts, amps, last)
    return Curve(np.append(volts[: last + 1], v_oc), np.append(amps[: last + 1], 0.0))


def _last_generating(amps: Floats) -> int | None:
    (generating,) = (amps[:-1] > 1e-9).nonzero()
    return int(generating[-1]) if generating.size else None


def _zero_crossing_volts(volts: Floats, amps: Floats, last: int) -> float:
    return float(volts[last] + (volts[last + 1] - volts[last]) * amps[last] / (amps[last] - amps[last + 1]))

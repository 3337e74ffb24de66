"""Steps. An evenly lit, healthy array's curve bulges outward everywhere, so any notch is mismatch."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.diagnosis.curve.findings import CannotTell, Confidence, Finding, Kind, Verdict
from controller.diagnosis.curve.trace import Trace
from pvmodel.diode import Floats

_LEAST_DEPTH = 0.015  # of the highest current
_LEAST_WIDTH = 0.004  # of the highest voltage: on the steep side, a slight waver makes a deep notch
_KNEE_SLOPE = 0.3
_WIDE_GAP = 0.08  # a knee could hide in it
_SIGMAS = 4.5
_LEAST_COUNTS = 1.2  # rounding alone makes notches up to one count deep, however many points are averaged

WAVY = CannotTell("the curve wavers with no plain step, as when the light changes during a sweep")


class Notch(NamedTuple):
    """A notch between two bulges, in the shares of a Trace."""

    v: float  # its deepest point
    i: float
    upper_i: float  # the bulge before it
    end_v: float  # the bulge after it, where its plateau ends
    strength: float  # its depth over the least that counts
    gentle: bool  # no knee leads into it, as when the light changes


def find_notches(trace: Trace) -> list[Notch]:
    v, i = trace.v, trace.i
    corners = _upper_hull(v, i)
    notches = []
    for left, right in pairwise(corners):
        if right - left < 2 or v[right] <= v[left]:
            continue
        inner = slice(left + 1, right)
        slope = (i[left] - i[right]) / (v[right] - v[left])
        depth = i[left] - slope * (v[inner] - v[left]) - i[inner]
        noises = np.hypot(trace.noise_i[left : right + 1], slope * trace.noise_v[left : right + 1])
        noise = np.hypot(noises[1:-1], max(noises[0], noises[-1]))
        rounding = _LEAST_COUNTS * (trace.count_i + slope * trace.count_v)
        least = np.maximum(_SIGMAS * noise, max(_LEAST_DEPTH, _LEAST_WIDTH * slope, 2 * trace.rise, rounding))
        deepest = int((depth / least).argmax())
        at = left + 1 + deepest
        if depth[deepest] > least[deepest]:
            way_down = v[left : at + 1]
            gentle = trace.slopes(way_down, 0.03).max() < _KNEE_SLOPE and np.diff(way_down).max() < _WIDE_GAP
            notches.append(Notch(v[at], i[at], i[left], v[right], depth[deepest] / least[deepest], gentle))
    return notches


def judge_steps(trace: Trace, notches: list[Notch]) -> Verdict:
    if not notches:
        obstacle = trace.unsteady() or trace.noisier_than(0.015) or trace.gap(0.15, 0.05)
        missed = trace.missed_below(0.25) or trace.missed_open_circuit()
        return obstacle or (missed and CannotTell(missed.reason, nothing_seen=True))
    if all(notch.gentle for notch in notches):
        return WAVY
    main = max(notches, key=lambda notch: notch.strength)
    others = f", the plainest of {len(notches)} steps" if len(notches) > 1 else ""
    return Finding(
        Kind.STEPS,
        f"The current steps down from {trace.amps(main.upper_i)} to {trace.amps(main.i)} near "
        f"{trace.volts(main.v)}{others}, so parts of the array give unequal currents.",
        Confidence.of(main.strength, 1.0),
        {"volts": main.v * trace.top_volts},
    )


def _upper_hull(v: Floats, i: Floats) -> list[int]:
    """The points that a string pulled tight over the curve would touch."""
    x, y = v.tolist(), i.tolist()
    hull: list[int] = []
    for new in range(len(x)):
        while len(hull) > 1:
            first, middle = hull[-2:]
            if (y[middle] - y[first]) * (x[new] - x[first]) > (y[new] - y[first]) * (x[middle] - x[first]):
                break
            hull.pop()
        hull.append(new)
    return hull

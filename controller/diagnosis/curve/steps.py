"""Finds steps. An evenly lit, healthy array's curve is concave everywhere, so any notch is mismatch."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.diagnosis.curve.findings import CannotTell, Confidence, Finding, Kind, Verdict
from controller.diagnosis.curve.trace import Trace
from pvmodel.diode import Floats

# Currents are shares of the highest, and slopes are in such shares for the whole of Voc.
_HEALTHY_MISMATCH = 0.03  # the groups of a healthy module differ by up to this
# A notch must be deep to count, unless the top of the curve has sagged further than healthy ones do.
_TOP_SAGS, _LEAST_DEPTHS = (0.06, 0.1), (0.015, 0.005)
_STEEPEST_TOP = 0.35  # a steeper chord spans a knee, and is not part of the top
_LEAST_WIDTH = 0.004  # of the highest voltage: on the steep side, a slight waver makes a deep notch
# A cell takes at least this in reverse before its diode opens or it breaks down. Less for a small device.
_LEAST_SPAN_VOLTS, _LEAST_SPAN = 2.0, 0.1
_KNEE_SLOPE, _KNEE_SPAN = 0.25, 0.03  # a knee falls at least this steeply, over this share of Voc
_SIGMAS = 4.5  # fewer would find slighter steps, and some in the noise of a sweep with many points
_DEPTH_PER_CHANGE = 2.0  # a change in irradiance is seen only in part, and can make a notch this much deeper
# To call a curve free of steps: the most noise, and the highest that its lowest voltage may be.
_MOST_NOISE, _MUST_REACH = 0.015, 0.25
STEP_WIDTH, STEP_FALL = 0.15, 0.05  # a gap between points could hold a whole step if it exceeds both
_LEAST_COUNTS = 1.2  # rounding alone makes notches up to one count deep, however many points are averaged

WAVY = CannotTell("the curve wavers with no plain step, as when the light changes during a sweep")


class Notch(NamedTuple):
    """A notch between two bulges, in the shares of a Trace."""

    v: float  # its deepest point
    i: float
    upper_i: float  # the bulge before it
    end_v: float  # the bulge after it, where its plateau ends
    depth: float
    strength: float  # its size over the least that counts
    gentle: bool  # no knee leads into it, as when the light changes


def find_notches(trace: Trace, least_strength: float = 1.0) -> list[Notch]:
    """Find the notches, in order of voltage. A `least_strength` under 1 keeps sight of a known one."""
    narrowest = min(_LEAST_SPAN_VOLTS / trace.top_volts, _LEAST_SPAN)
    # Meters can draw out the very end into a foot, too short to be any cell's plateau. Stop where it begins.
    end = int(np.searchsorted(trace.v, 1 - narrowest / 2)) + 1
    chords = [
        (left, right)
        for left, right in pairwise(_upper_hull(trace.v[:end], trace.i[:end]))
        if right - left > 1 and trace.v[right] - trace.v[left] > narrowest
    ]
    notches = (_notch_under(trace, *chord) for chord in chords)
    return [each for each in notches if each.strength > least_strength]


def _notch_under(trace: Trace, left: int, right: int) -> Notch:
    """The notch below the chord between two points, against what healthy cells and noise can make."""
    v, i = trace.v[left : right + 1], trace.i[left : right + 1]
    slope = (i[0] - i[-1]) / (v[-1] - v[0])
    sag = 1 - i[-1] if slope < _STEEPEST_TOP else 0.0
    least_depth = max(
        float(np.interp(sag, _TOP_SAGS, _LEAST_DEPTHS)),
        _LEAST_WIDTH * slope,
        _DEPTH_PER_CHANGE * trace.irradiance_change,
        _LEAST_COUNTS * (trace.count_i + slope * trace.count_v),
    )
    noises = np.hypot(trace.noise_i[left : right + 1], slope * trace.noise_v[left : right + 1])
    least = np.maximum(_SIGMAS * np.hypot(noises, max(noises[0], noises[-1])), least_depth)
    depths = i[0] - slope * (v - v[0]) - i
    at = int((depths / least).argmax())
    strength = min(depths[at] / least[at], (1 - i[at]) / _HEALTHY_MISMATCH)
    gentle = trace.slopes(v[: at + 1], _KNEE_SPAN).max() < _KNEE_SLOPE
    return Notch(v[at], i[at], i[0], v[-1], depths[at], strength, gentle)


def could_show(trace: Trace, depth: float) -> bool:
    """Would a notch of this depth on the top of the curve stand clear of the noise?"""
    return depth > _SIGMAS * math.sqrt(2) * trace.noise


def why_disturbed(trace: Trace) -> CannotTell | None:
    """Say so if changing light or noise spoils the curve as a whole."""
    return trace.unsteady() or trace.noisier_than(_MOST_NOISE)


def judge_steps(trace: Trace, notches: list[Notch]) -> Verdict:
    if not notches:
        obstacle = why_disturbed(trace) or trace.gap(STEP_WIDTH, STEP_FALL)
        missed = trace.missed_below(_MUST_REACH) or trace.missed_open_circuit()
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
    """The indices of the points on the curve's upper convex hull."""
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

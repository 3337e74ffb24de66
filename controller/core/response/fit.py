"""From recorded steps to a `Response`.

For a given average and filter, each reading implies a range of dead times. The best shape is the one that
explains all readings with the narrowest spread of dead times.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from controller.core.response.model import ANSWERED, Response, remaining
from pvmodel.diode import Floats

# Average and filter, as shares of one time scale.
_SHAPES = ((1.0, 0.0), (1.0, 0.04), (1.0, 0.12), (1.0, 0.3), (0.7, 0.7), (0.0, 1.0))
_SCALES = np.append(0.0, np.geomspace(0.02, 1.5, 90))  # of the slowest step's time
_PREFER_QUICK = 0.05  # of two shapes that fit alike, the one that ends sooner wins by this weight


class Step(NamedTuple):
    """The readings after one move."""

    move_volts: float  # its size, without a sign
    ages_s: list[float]
    shares: list[float]  # of the move, that each reading lacked


def fit(steps: Sequence[Step], margin_volts: float, sample_s: float) -> Response:
    """`margin_volts` is how far noise may have moved any reading."""
    ages = np.concatenate([step.ages_s for step in steps])
    shares = np.concatenate([step.shares for step in steps])
    margins = np.concatenate(
        [[margin_volts / step.move_volts + ANSWERED / 2] * len(step.shares) for step in steps]
    )
    late, early = shares - margins > 0, shares + margins < 1
    if not late.any():
        return Response(sample_s)
    scales = _SCALES * (ages[late].max() + sample_s)
    refresh_s = _refresh_s(steps, margin_volts)
    # Moves in step with the meter all meet one phase of it, and then a mean fits no better than a dead time.
    # But a result falls on a move's way only as often as the meter's window fills its refresh.
    shortest_s = refresh_s * fmean(_shows_its_way(step, margin_volts) for step in steps)
    scales = scales[scales >= min(shortest_s, scales[-1])]
    candidates = []
    for shape in _SHAPES:
        most = (ages[late] - np.outer(scales, _time_to(shares[late] - margins[late], shape))).max(axis=1)
        least = ages[early] - np.outer(scales, _time_to(shares[early] + margins[early], shape))
        least = least.min(axis=1, initial=math.inf)
        most = np.maximum(most, 0.0)
        ends = most + scales * _time_to(np.array([ANSWERED]), shape)
        # A reading cannot answer before its set point, so a negative dead time counts twice.
        costs = np.maximum(most - least, 0.0) - np.minimum(least, 0.0) + _PREFER_QUICK * ends
        best = int(costs.argmin())
        candidates.append(
            (costs[best], ends[best], min(least[best], most[best]), most[best], scales[best], shape)
        )
    _, end_s, least_s, most_s, scale_s, (average, filter_) = min(candidates)
    unseen_s = (most_s - least_s) / len(steps)  # a few steps have seldom met both ends of the spread
    least_s, most_s, end_s = least_s - unseen_s, most_s + unseen_s, end_s + unseen_s
    # A meter that takes snapshots gives no reading on its way, and shows its refresh only in the spread.
    spread_s = float(most_s - max(least_s, 0.0))
    takes_snapshots = spread_s > 2 * sample_s + scale_s
    return Response(
        delay_s=(math.floor(end_s / sample_s + 1e-6) + 1) * sample_s,
        least_dead_s=max(float(least_s), 0.0),
        most_dead_s=float(most_s) + 1e-6,  # so that the latest reading seen is still inside
        average_s=float(scale_s * average),
        filter_s=float(scale_s * filter_),
        refresh_s=refresh_s or (spread_s if takes_snapshots else 0.0),
    )


def _time_to(shares: Floats, shape: tuple[float, float]) -> Floats:
    """When a step has come down to each share, in time scales."""
    return np.asarray(np.interp(shares, *_table(shape)))


@cache
def _table(shape: tuple[float, float]) -> tuple[Floats, Floats]:
    times = np.linspace(shape[0] + 7 * shape[1], 0, 200)
    return np.array([remaining(time, *shape) for time in times]), times


def _shows_its_way(step: Step, margin_volts: float) -> bool:
    margin = margin_volts / step.move_volts + ANSWERED
    return any(margin < share < 1 - margin for share in step.shares)


def _refresh_s(steps: Sequence[Step], margin_volts: float) -> float:
    """The mean time between new results, if any reading on its way repeated the one before."""
    intervals_s, repeated = [], False
    for step in steps:
        margin = margin_volts / step.move_volts
        changes = []
        for (_, before), (age_s, share) in pairwise(zip([0, *step.ages_s], [1, *step.shares], strict=True)):
            on_its_way = margin < before < 1 - margin
            repeated |= on_its_way and share == before
            if share != before and (on_its_way or (before >= 1 - margin > share)):
                changes.append(age_s)
        intervals_s += [later - earlier for earlier, later in pairwise(changes)]
    return fmean(intervals_s) if repeated and intervals_s else 0.0

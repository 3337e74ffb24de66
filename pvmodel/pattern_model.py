"""The current of many shaded strings at once, quickly enough for a swarm.

These are equations 3 to 8 of Krstić et al. They leave out the shunt resistance, which makes a group's
voltage a single logarithm. `pvmodel.array` is the exact model.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pvmodel.diode import Floats

_BACKFEED_SHARES = (-1.0, -0.3)  # of the highest photocurrent: reverse currents, for voltages above Voc


class Group(NamedTuple):
    """The cells under one bypass diode. Each figure is a number, or a column with a row for each string."""

    thermal_volts: ArrayLike
    log_saturation_amps: ArrayLike
    series_ohms: ArrayLike
    bypass_drop_volts: float


def string_amps(
    volts: Floats, photocurrents: Floats, counts: Floats, group: Group, knee_points: int = 10
) -> Floats:
    """Currents by string and voltage. Row `s` has `counts[s, k]` groups that make `photocurrents[s, k]`."""
    strings, levels = photocurrents.shape
    # Many knees need fewer points each, because their points interleave.
    knees = photocurrents[:, :, None] * _knee_shares(min(knee_points, max(5 * knee_points // levels, 2)))
    brightest = photocurrents.max(axis=1, keepdims=True)
    spine = brightest * np.concatenate([_BACKFEED_SHARES, [0.0], _knee_shares(knee_points)[:-1] * 0.9])
    amps = np.sort(np.concatenate([spine, knees.reshape(strings, -1)], axis=1), axis=1)

    thermal, log_saturation, ohms = (np.asarray(figure, dtype=float) for figure in group[:3])
    lost_volts = thermal * log_saturation + amps * ohms
    # Single precision, in place: this block is nearly all of a swarm's work.
    logs = photocurrents.astype(np.float32)[:, :, None] - amps.astype(np.float32)[:, None, :]
    with np.errstate(divide="ignore"):
        np.log(np.maximum(logs, 0, out=logs), out=logs)
    bypassed = ((lost_volts - group.bypass_drop_volts) / thermal).astype(np.float32)
    np.maximum(logs, bypassed[:, None, :], out=logs)
    log_sums = (counts.astype(np.float32)[:, None, :] @ logs)[:, 0]
    table_volts = thermal * log_sums - counts.sum(axis=1, keepdims=True) * lost_volts
    return _interpolate_rows(-volts, -table_volts, amps)


@lru_cache
def _knee_shares(points: int) -> Floats:
    """Shares of a photocurrent that crowd towards it. The last has the bypass diode conducting."""
    return np.append(1 - np.geomspace(0.003, 0.4, points - 1)[::-1], 1.0001)


def _interpolate_rows(x: Floats, table_x: Floats, table_y: Floats) -> Floats:
    """np.interp on each row, in one call, by laying the rows end to end."""
    shifts = (np.ptp(table_x) + 1) * np.arange(len(table_x))[:, None]
    inside = np.clip(x, table_x[:, :1], table_x[:, -1:])
    return np.asarray(np.interp(inside + shifts, (table_x + shifts).ravel(), table_y.ravel()))

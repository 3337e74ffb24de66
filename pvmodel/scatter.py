"""Noise on a measured curve: how much there is, and how to smooth it without rounding off the corners."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pvmodel.curve import Curve
from pvmodel.diode import Floats

_SMALLEST, _LARGEST = 1e-15, 1e7  # volts or amps that can be a reading
_WINDOW = 5  # the fewest points whose divided difference cancels a cubic
_FEWEST_WINDOWS = 6
_MOST_POINTS = 5000  # enough to judge the noise by, so longer curves are thinned
_FEWEST_BINS, _MOST_BINS = 40, 300
_SPIKE_SHARE = 0.02  # of the high currents: a point that strays less is left alone
_MEDIAN_PER_SIGMA = 0.6745  # the median size of normal noise, in standard deviations
_SIGMAS_PER_QUARTILE = 3.0  # 2.6 for a point's distance from its neighbours' line, and a margin
# On a grid, near levels lie whole counts apart. A few levels do so by chance, so they must be whole counts.
_FEW_LEVELS, _MOST_COUNTS_APART, _OFF_GRID = 6, 6.5, 0.3
_COARSEST_COUNT = 0.15  # of the highest reading


class Noise(NamedTuple):
    """Standard deviations of one point."""

    volts: float
    amps: float


def plausible(curve: Curve) -> Curve:
    """Without overload markers such as 9.9E37, and with nothing too small to be other than zero."""
    real = (np.abs(curve.volts) < _LARGEST) & (np.abs(curve.amps) < _LARGEST)
    volts, amps = (
        np.where(np.abs(axis[real]) < _SMALLEST, 0.0, axis[real]) for axis in (curve.volts, curve.amps)
    )
    return Curve(volts, amps, curve.partial)


def estimate_noise(curve: Curve) -> Noise:
    """Judge the current's noise where the curve is flat, and the voltage's where it is steep."""
    stride = len(curve) // _MOST_POINTS + 1
    volts, amps = curve.volts[::stride], curve.amps[::stride]
    top_volts, top_amps = float(np.abs(volts).max()), float(np.abs(amps).max())
    if len(volts) < _WINDOW or not top_volts or not top_amps:
        return Noise(0.0, 0.0)
    across, down = volts / top_volts, amps / top_amps
    steep, steep_nearby = (
        np.abs(_change(down, reach)) > np.abs(_change(across, reach))
        for reach in (len(volts) // 150 + 1, len(volts) // 40 + 1)
    )
    flat = ~steep_nearby & (down > 0.02)
    amps_share = min(_scatter(across, down, flat, fewest=3) or 0.0, _most_noise(across, down, flat))
    steep &= steep_nearby
    by_current = np.argsort(down)
    volts_share = _scatter(down[by_current], across[by_current], steep[by_current], _FEWEST_WINDOWS)
    volts_share = amps_share if volts_share is None else max(volts_share, min(amps_share, 0.002))
    return Noise(
        top_volts * max(volts_share, _rounding(across[steep], down[steep])),
        top_amps * max(amps_share, _rounding(down, across)),
    )


def without_spikes(curve: Curve, noise: Noise) -> Curve:
    """Mend single points that stray from neighbours which agree. A falling curve is left as it is."""
    if len(curve) < 3 * _WINDOW:
        return curve
    amps = curve.amps.copy()
    tolerance = max(5 * noise.amps, _SPIKE_SHARE * float(np.quantile(np.abs(amps), 0.9)))
    before, here, after = curve.amps[:-2], curve.amps[1:-1], curve.amps[2:]
    strays = np.maximum(here - np.maximum(before, after), np.minimum(before, after) - here) > tolerance
    amps[1:-1] = np.where(strays & (after - before < tolerance / 2), (before + after) / 2, here)
    # Closing a tracer's switch often spoils its first point.
    next_is_near = curve.volts[1] - curve.volts[0] < 0.03 * curve.volts[-1]
    if next_is_near and abs(amps[0] - amps[1]) > tolerance + 2 * abs(amps[1] - amps[3]):
        amps[0] = amps[1]
    return Curve(curve.volts, amps, curve.partial)


def distance_along(curve: Curve) -> Floats:
    """A measure that grows steadily from short to open circuit, where the curve is flat and where steep."""
    return curve.volts / (np.abs(curve.volts).max() or 1) - curve.amps / (np.abs(curve.amps).max() or 1)


def averaged(curve: Curve, noise: Noise) -> tuple[Curve, Floats]:
    """Average points that lie together, and count them. The noisier they are, the more go together."""
    bins = int(np.clip(0.5 * curve.amps.max() / max(noise.amps, 1e-12), _FEWEST_BINS, _MOST_BINS))
    along = distance_along(curve)
    index = ((along - along.min()) / (np.ptp(along) or 1) * (bins - 1)).round().astype(int)
    counts = np.bincount(index)
    filled = counts > 0
    volts, amps = (np.bincount(index, axis)[filled] / counts[filled] for axis in (curve.volts, curve.amps))
    order = np.argsort(volts, kind="stable")
    return Curve(volts[order], amps[order], curve.partial), counts[filled][order].astype(float)


def resolution(values: Floats) -> float:
    """One count of readings that were logged coarsely enough to repeat. 0 if they were not."""
    levels = np.unique(values)
    if not 1 < len(levels) < len(values):
        return 0.0
    gaps = np.diff(levels)
    count = float(gaps.min())
    counts = levels / count if len(levels) < _FEW_LEVELS else gaps[gaps < _MOST_COUNTS_APART * count] / count
    on_a_grid = len(counts) > 1 and np.abs(counts - counts.round()).max() < _OFF_GRID
    return count if on_a_grid and count < _COARSEST_COUNT * np.abs(levels).max() else 0.0


def _most_noise(volts: Floats, amps: Floats, flat: NDArray[np.bool_]) -> float:
    """An upper bound, for sweeps so sparse that their steps look like scatter.

    Steps only ever fall, and leave some runs of three points straight. Noise does neither.
    """
    runs = flat[:-2] & flat[1:-1] & flat[2:]
    if np.count_nonzero(runs) < 3:
        return np.inf
    along = (volts[1:-1] - volts[:-2]) / np.maximum(volts[2:] - volts[:-2], _SMALLEST)
    off_line = np.abs(amps[1:-1] - amps[:-2] - along * (amps[2:] - amps[:-2]))[runs]
    rises = np.diff(amps)[flat[1:] & flat[:-1]]
    return max(float(rises.max()), _SIGMAS_PER_QUARTILE * float(np.quantile(off_line, 0.25, method="lower")))


def _rounding(values: Floats, others: Floats) -> float:
    """The noise of coarse readings, which stick at one value while the other quantity moves on."""
    levels = np.unique(values)
    if len(levels) < 3 or len(levels) > 0.75 * len(np.unique(others)):
        return 0.0
    return float(np.diff(levels).min() / np.sqrt(12))


def _change(values: Floats, reach: int) -> Floats:
    index = np.arange(len(values))
    return values[np.minimum(index + reach, len(values) - 1)] - values[np.maximum(index - reach, 0)]


def _scatter(x: Floats, y: Floats, usable: NDArray[np.bool_], fewest: int) -> float | None:
    """The noise in y, from divided differences that cancel any cubic. None with too few points."""
    whole = sliding_window_view(usable, _WINDOW).all(axis=1)
    if np.count_nonzero(whole) < fewest:
        return None
    xs, ys = sliding_window_view(x, _WINDOW)[whole], sliding_window_view(y, _WINDOW)[whole]
    xs = xs + 1e-9 * np.pi * np.arange(_WINDOW)  # repeated points then measure the noise directly
    weights = 1 / (xs[:, :, None] - xs[:, None, :] + np.eye(_WINDOW)).prod(axis=2)
    errors = np.abs((weights * ys).sum(axis=1)) / np.linalg.norm(weights, axis=1)
    # Corners and strays spoil some windows. Few windows give a rough figure, so then err on the high side.
    typical = float(np.median(errors)) / _MEDIAN_PER_SIGMA
    unspoilt = errors[errors <= 4 * typical]
    return float(np.sqrt(np.mean(unspoilt**2)) * (1 + 1 / np.sqrt(len(errors))))

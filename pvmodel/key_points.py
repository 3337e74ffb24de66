"""A curve's key points after ASTM E1036, and its peaks of power.

On a smooth curve these agree with `pvlib.ivtools.utils.astm_e1036`. We depart from the standard in four
ways: its quartic is narrowed until it fits, because a step or a corner near the peak throws it off; with
too few points for it, the diode's exponential stands in; a point that the sweep did not come near is None;
and stray readings are mended first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.scatter import Noise, averaged, distance_along, estimate_noise, plausible, without_spikes

# The standard takes a reading as it stands when the other quantity is within these shares of zero.
_SHORT_CIRCUIT_VOLTS_SHARE = 0.005
_OPEN_CIRCUIT_AMPS_SHARE = 0.001
_ROUGH_VOLTS_SHARE, _ROUGH_AMPS_SHARE = 0.002, 0.01  # with more noise than this, points are averaged
_CLEAR_SIGMAS = 4.0  # a current or power this far above zero is not noise
_PLATEAU_SPREAD = 0.2  # of the current: points that differ by more span the knee
_TAIL_SHARE = 0.3  # of the highest current: the fall to Voc is nearly straight below this
_NO_CURRENT_SHARE = 0.01  # a meter's offset can reach this
_HEAP_SPREAD = 0.1  # of their distance from the axis: points this close together give no slope
# How far we extrapolate: to short circuit, and to open circuit in current and in voltage.
_REACH_TO_SHORT = 0.12
_REACH_TO_OPEN_AMPS = 0.1
_REACH_TO_OPEN_VOLTS = 0.03
# Shares of the highest point's voltage and current. The first is the standard's.
_PEAK_WINDOWS = ((0.75, 1.15), (0.9, 1.08), (0.95, 1.04), (0.98, 1.02))
_PEAK_MISFIT = 0.005  # of the power: how far the quartic's peak may lie from the highest point
_FIT_MISFIT, _FIT_SIGMAS = 0.004, 1.5  # the same for its typical error, and what noise adds to that
_PEAK_SIGMAS = 3.0
_PEAK_SHIFT = 0.05  # of the voltage: how far smoothing can move a peak
_FEWEST_FOR_QUARTIC = 6
_ENOUGH_TO_AVERAGE = 15  # three points for each term of the quartic
_PEAK_PROMINENCE, _PROMINENCE_SIGMAS = 0.02, 6.0  # above the valleys: of the highest power, and of the noise
_PILE_WIDTH = 0.005  # of the highest voltage: readings at the end of a load's reach scatter this far
_KNEE_WIDTHS = np.geomspace(0.04, 1.0, 80)  # of Vmp: the voltage over which a diode's current grows by e
_MOST_ABOVE_READINGS = 0.008  # more power than this would be a guess, and not a measurement


class PowerPeak(NamedTuple):
    volts: float
    watts: float


@dataclass(frozen=True)
class KeyPoints:
    """Voc, Isc and the maximum power point, each None if out of reach, and the peaks by rising voltage."""

    v_oc: float | None = None
    i_sc: float | None = None
    v_mp: float | None = None
    i_mp: float | None = None
    p_mp: float | None = None
    peaks: tuple[PowerPeak, ...] = ()

    @property
    def fill_factor(self) -> float | None:
        return self.p_mp / (self.v_oc * self.i_sc) if self.p_mp and self.v_oc and self.i_sc else None


def key_points(curve: Curve) -> KeyPoints:
    curve = plausible(curve)
    if len(curve) < 3 or not ((curve.volts > 0) & (curve.amps > 0)).any():
        return KeyPoints()
    noise = estimate_noise(curve)
    curve = without_spikes(curve, noise)
    v_oc, i_sc = open_circuit_volts(curve, noise), short_circuit_amps(curve)
    peaks = _peaks(curve, noise)
    best = max(peaks, key=lambda peak: peak.watts, default=None)
    # Where a sweep was cut off above all its peaks, the highest is beyond it.
    if best is None or best.watts < max(curve.watts[0], curve.watts[-1]):
        return KeyPoints(v_oc, i_sc, peaks=peaks)
    return KeyPoints(v_oc, i_sc, best.volts, best.watts / best.volts, best.watts, peaks)


def short_circuit_amps(curve: Curve) -> float | None:
    nearest = np.argsort(np.abs(curve.volts), kind="stable")
    gap_volts, top_volts = abs(curve.volts[nearest[0]]), curve.volts[-1]
    if gap_volts <= _SHORT_CIRCUIT_VOLTS_SHARE * top_volts:
        return float(curve.amps[nearest[0]])
    if gap_volts > _REACH_TO_SHORT * top_volts:
        return None
    # A load piles up points at its lowest voltage, so take enough to span the gap.
    near = nearest[: max(3, np.count_nonzero(np.abs(curve.volts) <= 2 * gap_volts))]
    if np.ptp(curve.amps[near]) > _PLATEAU_SPREAD * curve.amps[near].max():  # a sparse sweep
        return float(curve.amps[nearest[0]])
    return _intercept(curve.volts[near], curve.amps[near])


def open_circuit_volts(curve: Curve, noise: Noise) -> float | None:
    top_amps = float(curve.amps.max())
    # Changing light scatters the points too, and that is no reason to take a real current for none.
    zero_amps = max(
        _OPEN_CIRCUIT_AMPS_SHARE * top_amps, min(_CLEAR_SIGMAS * noise.amps, _REACH_TO_OPEN_AMPS * top_amps)
    )
    # Some tracers pad the end with zero current at rising voltages: stop at the first of them.
    live = np.flatnonzero((curve.amps > zero_amps) & (curve.volts > 0))
    if not live.size:
        return None
    start, stop = int(curve.watts.argmax()), live[-1] + 2
    volts, amps = curve.volts[start:stop], curve.amps[start:stop]
    if not amps.size:
        return None
    nearest = np.argsort(np.abs(amps), kind="stable")[:3]
    last_volts, last_amps = float(volts[nearest[0]]), float(amps[nearest[0]])
    tail = np.abs(amps) < _TAIL_SHARE * top_amps
    if noise.volts > _ROUGH_VOLTS_SHARE * last_volts and np.count_nonzero(tail) > 3:
        nearest = np.flatnonzero(tail)  # three rough points would not do
    elif abs(last_amps) <= zero_amps:
        return last_volts
    if amps[-1] < 0 and amps[nearest].max() > _TAIL_SHARE * top_amps:
        return _intercept(amps[-2:], volts[-2:])
    if amps.min() > _REACH_TO_OPEN_AMPS * top_amps:
        return None
    v_oc = _intercept(amps[nearest], volts[nearest])
    if amps[-1] < 0 or abs(v_oc - last_volts) <= _REACH_TO_OPEN_VOLTS * last_volts:
        return v_oc
    return last_volts if last_amps < _NO_CURRENT_SHARE * top_amps else None


def _intercept(x: Floats, y: Floats) -> float:
    """Where a straight line through the points crosses x = 0. Points in a heap give their mean."""
    spread = x - x.mean()
    if np.ptp(x) <= _HEAP_SPREAD * np.abs(x).min():
        return float(y.mean())
    return float(y.mean() - x.mean() * (spread @ y) / (spread @ spread))


def _peaks(curve: Curve, noise: Noise) -> tuple[PowerPeak, ...]:
    smooth, counts = averaged(curve, noise)
    # In order of voltage, noise would shuffle the points of a steep knee into a row of false peaks.
    order = np.argsort(distance_along(smooth))
    volts, watts, counts = smooth.volts[order], smooth.watts[order], counts[order]
    noise_watts = np.hypot(volts * noise.amps, smooth.amps[order] * noise.volts) / np.sqrt(counts)
    if noise.amps > _ROUGH_AMPS_SHARE * smooth.amps.max():  # the highest raw point would mark only the noise
        curve, counts = smooth, np.ones_like(counts)
    least_prominence = np.maximum(_PEAK_PROMINENCE * watts.max(), _PROMINENCE_SIGMAS * noise_watts)
    least_prominence[watts.argmax()] = 0.0
    clear_of_noise = (watts > _CLEAR_SIGMAS * noise_watts) & (volts > 0)
    tops = (watts[1:-1] > watts[:-2]) & (watts[1:-1] >= watts[2:]) & clear_of_noise[1:-1]
    tops &= volts[1:-1] > volts.min() + _PILE_WIDTH * volts.max()
    peaks = []
    for top in (np.flatnonzero(tops) + 1).tolist():
        left, right = _valley(watts, top, -1), _valley(watts, top, 1)
        span = volts[left : right + 1]
        around = (curve.volts > 0) & (curve.volts >= span.min()) & (curve.volts <= span.max())
        if watts[top] - max(watts[left], watts[right], 0.0) > least_prominence[top] and around.any():
            peaks.append(_fit_peak(curve, around, volts[top], noise_watts[top] * counts[top] ** 0.5))
    return tuple(peaks)


def _valley(watts: Floats, peak: int, direction: int) -> int:
    """The lowest point on one side of a peak, before the power rises above it."""
    side = watts[peak::direction]
    higher = np.flatnonzero(side[1:] >= side[0] if direction < 0 else side[1:] > side[0])
    return peak + direction * int(side[: higher[0] + 1 if higher.size else None].argmin())


def _fit_peak(curve: Curve, around: NDArray[np.bool_], near_volts: float, noise_watts: float) -> PowerPeak:
    volts, amps, watts = curve.volts[around], curve.amps[around], curve.watts[around]
    distance = np.abs(volts - near_volts)
    top = int(np.where(distance <= max(_PEAK_SHIFT * near_volts, distance.min()), watts, -np.inf).argmax())
    allowed = _PEAK_MISFIT * watts[top]
    for low, high in _PEAK_WINDOWS:
        inside = (volts >= low * volts[top]) & (volts <= high * volts[top])
        inside &= (amps >= low * amps[top]) & (amps <= high * amps[top])
        if len(np.unique((volts[inside] / volts[top]).round(3))) < _FEWEST_FOR_QUARTIC:
            break
        quartic = Polynomial.fit(volts[inside], watts[inside], 4)
        grid = np.linspace(volts[inside].min(), volts[inside].max(), 2001)
        fitted = quartic(grid)
        best = int(fitted.argmax())
        misfit_watts = np.std(quartic(volts[inside]) - watts[inside])
        fits = misfit_watts < _FIT_MISFIT * watts[top] + _FIT_SIGMAS * noise_watts
        # Few points cannot average noise away, so a fit that misses the highest has rounded off a corner.
        sigmas = _PEAK_SIGMAS if np.count_nonzero(inside) >= _ENOUGH_TO_AVERAGE else 0
        agrees = abs(fitted[best] - watts[top]) < allowed + sigmas * noise_watts
        if fits and agrees and 0 < best < len(grid) - 1:
            return PowerPeak(float(grid[best]), float(fitted[best]))
    beside = slice(max(top - 1, 0), top + 2)
    return _between_points(volts[beside], amps[beside]) or PowerPeak(float(volts[top]), float(watts[top]))


def _between_points(volts: Floats, amps: Floats) -> PowerPeak | None:
    """The peak of an exponential knee through three points. None if they do not bend like one."""
    if len(volts) < 3 or np.diff(volts).min() < _PILE_WIDTH * volts[1] or volts[2] > 2 * volts[1]:
        return None
    falls, widths = -np.diff(amps), _KNEE_WIDTHS * volts[1]
    if falls.min() <= 0:
        return None
    ratios = np.expm1((volts[2] - volts[1]) / widths) / -np.expm1((volts[0] - volts[1]) / widths)
    if falls[1] / falls[0] < ratios[-1]:
        return None
    width = float(np.interp(falls[1] / falls[0], ratios[::-1], widths[::-1]))
    grid = np.linspace(volts[0], volts[2], 201)
    shape = np.expm1((grid - volts[1]) / width)
    watts = grid * np.minimum(amps[1] - falls[1] * shape / shape[-1], amps[0])
    most_watts = (1 + _MOST_ABOVE_READINGS) * volts[1] * amps[1]
    return PowerPeak(float(grid[watts.argmax()]), float(np.clip(watts.max(), volts[1] * amps[1], most_watts)))

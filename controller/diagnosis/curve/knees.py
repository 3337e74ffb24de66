"""The steep knees of a curve, between its flat plateaus, and the law that each should follow.

Down a knee, healthy cells in series obey the diode law. Solved for voltage, it is linear in its unknowns:

    v = offset + thermal * ln(photocurrent - leak * v - i) - series * i

A weak cell is driven into reverse once the string's current passes its own. If it leaks, it then acts as
one more resistor, until its group's bypass diode takes over. That adds a ramp to the law:

    ... - resistance * clip(i - start, 0, end - start)

Everything here is in the shares of a Trace.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.diagnosis.curve.trace import Trace
from controller.diagnosis.curve.work import Work
from pvmodel.diode import Floats

# A cell counts as leaky if less than this in reverse would drive the string's whole current through it.
LEAKY_VOLTS = 80.0
# Slopes are measured across this many volts, or more in noise, but no more than this share of Voc.
_PLATEAU_SPAN_VOLTS, _SPAN_PER_NOISE, _WIDEST_SPAN = 2.5, 8.0, 0.07
# A plateau's resistance is a leaky cell's, up to this, and a margin for the string's own.
_MOST_LEAKY_RESISTANCE, _STRING_RESISTANCE = 3.0, 0.5
_FLAT_PART = 0.6  # of a plateau's width: its line is fitted to this, clear of the knee
_NARROWEST_PLATEAU = 0.02  # that shows a leak
_LEAST_DROP = 0.15  # of the current, down a knee
# For a point's weight: the span across which its slope is measured, and the least slope that is believed.
SLOPE_SPAN, LEAST_SLOPE = 0.02, 0.2
_FEWEST_POINTS = 5
# Nearer than this to a plateau, a small error in the plateau's current is a large one in voltage.
PLATEAU_MARGIN = 0.025
_TYPICAL_THERMAL = 0.05  # of Voc, for silicon
# How well we know the photocurrent: from the top plateau's line, and from a lower plateau's level.
_TOP_UNCERTAINTY, _LOWER_UNCERTAINTY = 0.001, 0.005
# Mismatch between healthy cells bends the last of the knee too, so a ramp must start below it.
LAST_START = 0.82
_LEAST_SERIES = -0.01  # noise can make a fitted resistance a little negative
_START_MARGIN, _END_MARGIN = 0.06, 0.18  # of the current: a ramp's corner is in view this far inside the knee
_PLAINLY_BETTER = 4.0  # a ramp that cuts chi-square by this factor is used to redraw the plateau
# The search for a ramp: points on the first grid, how much finer each next one is, and how many grids.
_GRID_POINTS, _REFINEMENT, _GRIDS = 25, 4, 3


class Law(NamedTuple):
    photocurrent: float
    leak: float
    offset: float
    thermal: float
    series: float


class Ramp(NamedTuple):
    start: float  # the weak cell's own current
    end: float  # the current at which the bypass diode opens
    resistance: float

    @property
    def lost(self) -> float:
        """The weak cell's greatest reverse voltage."""
        return self.resistance * (self.end - self.start)

    def reverse_voltage(self, i: Floats | float) -> Floats:
        return np.asarray(self.resistance * np.clip(i - self.start, 0, self.end - self.start))


NO_RAMP = Ramp(0.0, 0.0, 0.0)


class Fit(NamedTuple):
    law: Law
    ramp: Ramp
    chi_square: float
    misfit: float  # the typical error in voltage


@dataclass(frozen=True, eq=False)
class Knee:
    v: Floats
    i: Floats
    healthy: Fit
    leaky: Fit  # the best with a ramp, whether or not the points call for one
    gain: float  # how much the ramp lowers chi-square, beyond what healthy cells can explain
    thermal_error: float = 0.0  # standard errors of the healthy law
    series_error: float = 0.0
    resistance_error: float = 0.0  # of the ramp, where other strings dilute it


def find_knees(trace: Trace) -> Work[list[Knee]]:
    """The knees with points enough to fit, from short circuit to open circuit."""
    middles = (trace.v[1:] + trace.v[:-1]) / 2
    span = min(max(_PLATEAU_SPAN_VOLTS / trace.top_volts, _SPAN_PER_NOISE * trace.noise), _WIDEST_SPAN)
    flat_slope = 1 / (min(LEAKY_VOLTS / trace.top_volts, _MOST_LEAKY_RESISTANCE) + _STRING_RESISTANCE)
    steep = trace.slopes(middles, span) > flat_slope
    edges = np.flatnonzero(np.diff(steep, prepend=False, append=False)).reshape(-1, 2)
    knees, plateau_from = [], 0
    for first, last in edges.tolist():
        drop = trace.i[first] - trace.i[last]
        if drop >= _LEAST_DROP and (knee := _fit_knee(trace, plateau_from, first, last)):
            knees.append(knee)
            yield
        if drop > 2 * PLATEAU_MARGIN:
            plateau_from = last
    return knees


def _fit_knee(trace: Trace, plateau_from: int, first: int, last: int) -> Knee | None:
    v, i = trace.v[plateau_from : last + 1], trace.i[plateau_from : last + 1]
    # A badly shunted array has no flat stretch, and then the first half of its voltage must do.
    plateau_end = trace.v[first] if first > plateau_from else v[-1] / 2
    plateau = max(int(np.searchsorted(v, v[0] + _FLAT_PART * (plateau_end - v[0]), side="right")), 2)
    on_top = plateau_from == 0
    photocurrent, leak = _line(v[:plateau], i[:plateau]) if on_top else (float(i[plateau - 1]), 0.0)
    inside = photocurrent - leak * v - i > PLATEAU_MARGIN
    inside[:plateau] = False
    if last < len(trace.v) - 1:
        inside &= i > i[-1] + PLATEAU_MARGIN
    if np.count_nonzero(inside) < _FEWEST_POINTS or np.ptp(i[inside]) < _LEAST_DROP:
        return None
    index = plateau_from + np.flatnonzero(inside)
    knee = _fit_points(trace, index, photocurrent, leak, _TOP_UNCERTAINTY if on_top else _LOWER_UNCERTAINTY)
    best = knee.leaky if knee.leaky.chi_square < knee.healthy.chi_square / _PLAINLY_BETTER else knee.healthy
    if not on_top or best.law.thermal <= 0:
        return knee
    # The knee reaches a little way into the plateau. Now that we know by how much, draw the line again.
    junction = v[:plateau] + best.law.series * i[:plateau] + best.ramp.reverse_voltage(i[:plateau])
    diode = np.exp(np.minimum((junction - best.law.offset) / best.law.thermal, np.log(PLATEAU_MARGIN / 2)))
    if diode.max() < _TOP_UNCERTAINTY / 4:
        return knee
    return _fit_points(trace, index, *_line(v[:plateau], i[:plateau] + diode), _TOP_UNCERTAINTY)


def _line(v: Floats, i: Floats) -> tuple[float, float]:
    """Fit a line to a plateau. Returns its current at 0 V, and its leak."""
    spread = v - v.mean()
    leak = max(-float(spread @ i) / float(spread @ spread), 0.0) if np.ptp(v) > _NARROWEST_PLATEAU else 0.0
    return float(i.mean() + leak * v.mean()), leak


def _fit_points(
    trace: Trace, index: NDArray[np.intp], photocurrent: float, leak: float, uncertainty: float
) -> Knee:
    v, i = trace.v[index], trace.i[index]
    diode = np.maximum(photocurrent - leak * v - i, PLATEAU_MARGIN / 2)
    resistance = 1 / np.maximum(trace.slopes(v, SLOPE_SPAN), LEAST_SLOPE)
    variance = trace.noise_v[index] ** 2 + (resistance * trace.noise_i[index]) ** 2
    weights = (variance + (uncertainty * _TYPICAL_THERMAL / diode) ** 2) ** -0.5
    regression = _Regression(np.column_stack([np.ones_like(i), np.log(diode), -i]), weights)

    def fit(ramp: Ramp) -> Fit:
        terms, errors = regression.solve((v + ramp.reverse_voltage(i))[:, None])
        chi_square = float(np.square(errors).sum())
        law = Law(photocurrent, leak, *terms.ravel().tolist())
        return Fit(law, ramp, chi_square, (chi_square / float(weights @ weights)) ** 0.5)

    healthy = fit(NO_RAMP)
    leaky = fit(_best_ramp(v, i, regression, LAST_START * photocurrent))
    errors = (
        regression.standard_errors
        * max(healthy.chi_square / (len(v) - len(regression.standard_errors)), 1.0) ** 0.5
    )
    gain = healthy.chi_square - _second_diode_gain(v, diode, regression) - leaky.chi_square
    return Knee(v, i, healthy, leaky, gain, thermal_error=float(errors[1]), series_error=float(errors[2]))


class _Regression:
    """Weighted least squares against fixed columns."""

    def __init__(self, columns: Floats, weights: Floats) -> None:
        self._weights = weights[:, None]
        self._columns = columns * self._weights
        self._solver = np.linalg.pinv(self._columns)
        self.standard_errors = np.linalg.norm(self._solver, axis=1)

    def solve(self, values: Floats) -> tuple[Floats, Floats]:
        """For each column of values: its terms, and the weighted errors that they leave."""
        weighted = values * self._weights
        terms = self._solver @ weighted
        return terms, weighted - self._columns @ terms


def _second_diode_gain(v: Floats, diode: Floats, regression: _Regression) -> float:
    """How much better the law fits if the knee may widen as the diode's current falls, as real cells' do."""
    errors, widening = regression.solve(np.column_stack([v, -(np.log(diode) ** 2)]))[1].T
    return max(float(errors @ widening), 0.0) ** 2 / max(float(widening @ widening), 1e-9)


def _best_ramp(v: Floats, i: Floats, regression: _Regression, last_start: float) -> Ramp:
    """Try every start and end on a grid, then on finer grids around the best.

    A ramp is the difference of two hinges, so all pairs are scored at once from the hinges' products.
    """
    terms, errors = regression.solve(v[:, None])
    low, high = float(i.min()), float(i.max())
    starts = ends = np.linspace(low, high, _GRID_POINTS)
    best, step = NO_RAMP, (high - low) / (_GRID_POINTS - 1)
    for _ in range(_GRIDS):
        start_terms, of_start = regression.solve(np.maximum(i[:, None] - starts, 0))
        end_terms, of_end = regression.solve(np.maximum(i[:, None] - ends, 0))
        sizes = (of_start**2).sum(axis=0)[:, None] + (of_end**2).sum(axis=0) - 2 * of_start.T @ of_end
        resistances = (errors.T @ of_end - of_start.T @ errors) / np.maximum(sizes, 1e-6)
        # A ramp over the whole knee could be bought with a negative series resistance.
        series = terms[2] + resistances * (start_terms[2][:, None] - end_terms[2])
        possible = (ends > starts[:, None]) & (starts[:, None] <= last_start) & (sizes > 1e-6)
        # A ramp with neither end in view is only a series resistance.
        possible &= (starts[:, None] > low + _START_MARGIN) | (ends < high - _END_MARGIN)
        gains = np.where(possible & (resistances > 0) & (series > _LEAST_SERIES), resistances**2 * sizes, 0)
        if not gains.any():
            break
        row, column = np.unravel_index(gains.argmax(), gains.shape)
        best = Ramp(float(starts[row]), float(ends[column]), float(resistances[row, column]))
        around, step = np.linspace(-step, step, 2 * _REFINEMENT + 1), step / _REFINEMENT
        starts, ends = np.clip(best.start + around, low, high), np.clip(best.end + around, low, high)
    return best

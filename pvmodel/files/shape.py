"""Recognises an I-V curve by its shape, for columns whose headings do not say what they hold."""

import numpy as np

from pvmodel.diode import Floats

MIN_POINTS = 3  # that are read as a curve at all
FEWEST_POINTS = 5  # that show a shape
_MOST_POINTS = 4000
# The most that each commonly gives.
_CELL_VOLTS, _MODULE_VOLTS, _STRING_AMPS = 1.3, 100.0, 16.0
# What passes for a curve, in shares of Voc and Isc. Looser finds more poor curves, and more that are none.
_PAST_AN_AXIS, _NEAR_AN_AXIS = -0.05, 0.4
_FILL_FACTORS = 0.27, 0.93  # a straight line has 0.25, and no cell reaches 0.9
_MOST_RISE = 0.1  # of the current with the voltage, at four points in five
# A curve whose two ends can be told apart by their slopes.
_HEALTHY_FILL_FACTOR, _DEEPEST_NOTCH = 0.6, 0.04
_SLOPE_SPAN = 0.2  # of the axis, over which a slope is fitted
_LEVEL_SLOPE = 0.002  # added to each, so that two level ends do not differ by a large factor


def upright(volts: Floats, amps: Floats) -> tuple[int, int]:
    """The signs that put the generating part of a curve in the first quadrant."""
    volts_sign = -1 if volts[np.abs(amps).argmin()] < 0 and -volts.min() > volts.max() else 1
    order = np.argsort(volts * volts_sign, kind="stable")
    volts, amps = volts[order] * volts_sign, amps[order]
    # Past open circuit the current turns round, so only low voltages vote, each for the stretch it spans.
    start = max(float(volts[0]), 0.0)
    stretches = np.diff(np.clip(volts, start, start + (volts[-1] - start) / 3))
    return volts_sign, -1 if stretches @ np.sign(amps[:-1]) < 0 else 1


def unit_curve(x: Floats, y: Floats) -> tuple[Floats, Floats] | None:
    """The points scaled to the unit square, if they run from one axis to the other as a curve's do."""
    if len(x) != len(y):
        return None
    known = np.isfinite(x) & np.isfinite(y)
    step = int(known.sum()) // _MOST_POINTS + 1
    x, y = x[known][::step], y[known][::step]
    if len(x) < FEWEST_POINTS:
        return None
    x_sign, y_sign = upright(x, y)
    x, y = x * x_sign, y * y_sign
    generating = (x > 0) & (y > 0)
    if generating.sum() < FEWEST_POINTS - 2:
        return None
    x, y = x / x[generating].max(), y / y[generating].max()
    on_curve = (np.minimum(x, y) > _PAST_AN_AXIS) & (np.maximum(x, y) > _NEAR_AN_AXIS)
    x, y = x[on_curve], y[on_curve]
    if len(x) < FEWEST_POINTS or max(x.min(), y.min()) > _NEAR_AN_AXIS:
        return None
    if not _FILL_FACTORS[0] < (x * y).max() < _FILL_FACTORS[1]:
        return None
    order = np.lexsort((-y, x))
    x, y = x[order], y[order]
    rise = y - np.minimum.accumulate(y)
    return (x, y) if np.quantile(rise, 0.8) < _MOST_RISE else None


def first_is_voltage(first: Floats, second: Floats) -> bool | None:
    """Which way round a curve's two columns are, or None if the evidence is thin or at odds.

    Volts outnumber amps, but not milliamps, nor the amps of one cell. So the shape has a veto, and doubtful
    cases must follow the custom of putting the voltage first.
    """
    first_top, second_top = np.nanmax(np.abs(first)), np.nanmax(np.abs(second))
    large, small = max(first_top, second_top), min(first_top, second_top)
    first_is_larger = bool(first_top > second_top)
    by_shape = _flatter_along_first(first, second)
    if by_shape is not None and by_shape != first_is_larger:
        one_cell = by_shape and small < _CELL_VOLTS and large < _STRING_AMPS
        return True if one_cell else None
    if by_shape is not None:
        return first_is_larger if small < 2 * _STRING_AMPS else None
    customary = first_is_larger or _STRING_AMPS < large < _MODULE_VOLTS
    return first_is_larger if customary and 2 * small < large and small < _STRING_AMPS else None


def _flatter_along_first(first: Floats, second: Floats) -> bool | None:
    """Whether `first` is the voltage, as a curve is flatter at short circuit than upright at open circuit."""
    forward, backward = unit_curve(first, second), unit_curve(second, first)
    if forward is None or backward is None:
        return None
    x, y = forward
    knee = int((x * y).argmax())
    fill_factor = x[knee] * y[knee]
    notch = np.interp(x, [x[0], x[knee], x[-1]], [y[0], y[knee], y[-1]]) - y
    if fill_factor < _HEALTHY_FILL_FACTOR or np.quantile(notch, 0.9) > _DEEPEST_NOTCH:
        return None  # shade or a fault, so either end may slope
    at_i_sc, at_v_oc = _starting_slope(*forward), _starting_slope(*backward)
    return True if 2 * at_i_sc < at_v_oc else False if 2 * at_v_oc < at_i_sc else None


def _starting_slope(x: Floats, y: Floats) -> float:
    """How steeply the curve leaves the y axis."""
    near = max(int(np.searchsorted(x, _SLOPE_SPAN)), int(np.searchsorted(x, x[0] + _SLOPE_SPAN / 2)) + 1)
    x, y = x[:near], y[:near]
    spread = float(np.var(x))
    return abs(float(np.mean((x - x.mean()) * (y - y.mean())))) / spread + _LEVEL_SLOPE if spread else 1.0

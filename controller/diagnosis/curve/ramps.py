"""Tests of whether a knee's fitted ramp is that of a weak, leaky cell.

Shade makes a flat plateau. A leaky cell makes a straight slope, up to one bypass-diode group wide. Some
limits are in volts, because they belong to one cell whatever the size of the array.
"""

import numpy as np

from controller.diagnosis.curve.context import Context
from controller.diagnosis.curve.knees import LEAKY_VOLTS, Knee
from controller.diagnosis.curve.trace import Trace

# A ramp's least resistance times the string's current, in volts and as a share of Voc. Less finds leakier
# cells in longer strings, but the knees of healthy measured modules mimic ramps of about this share.
_LEAST_RAMP_VOLTS, _LEAST_RAMP_SHARE = 5.0, 0.035
_DILUTION_PER_STRING = 1.5  # among parallel strings, that share is multiplied by this and by their number
# Mismatch looks more like a ramp in a knee wider than usual, so the least grows, by up to this factor.
_USUAL_THERMAL, _MOST_WIDENING = 0.055, 2.5
_BELOW_SHADE = 0.6  # of a shaded group's resistance: the most that a ramp may have
_SIGMAS = 2.0
LEAST_REVERSE_VOLTS, _LEAST_REVERSE_SHARE = 2.2, 0.013  # across the cell, in volts and as a share of Voc
_MOST_GROUPS = 2.3  # two weak cells may line up
_LEAST_SPAN = 0.12  # of the current
_LEAST_THERMAL = 0.02  # of the voltage: less than an ideal cell's in a frost
MOST_THERMAL = 0.11  # more than any healthy cell's: such a knee comes of resistance that is uneven

# How much a ramp must lower chi-square: to be worth more points, to be mentioned, and to be believed.
_SUSPECT_GAIN, _HINT_GAIN, _PROVEN_GAIN = 8.0, 12.0, 25.0
_GAIN_PER_MISFIT = 4.0  # more again, for each unit of chi-square that noise does not explain
_GAIN_PER_PARALLEL_POINT = 3.0  # mismatch in every string adds up to the look of a ramp in one
# A tracer's own quirks come close to a ramp under this share, which must gain this many times what it leaves.
_SHALLOW_RAMP_SHARE, _SHALLOW_GAIN_RATIO = 0.07, 3.0
_MOST_MISFIT = 0.05  # of the cell's reverse voltage

_FEWEST_POINTS = 8  # on a knee, to give a ramp its size
_WIDEST_GAP = 0.45  # of a bypass-diode group, between points on a ramp: a wider one could hide a plateau
# A few points misjudge a ramp, so it is worth more of them within these factors of the limits on its size.
# Among parallel strings, normal mismatch already overrates it.
_SUSPECT_LEAST, _SUSPECT_LEAST_PARALLEL, _SUSPECT_MOST = 0.6, 0.9, 1.5


def suspected(trace: Trace, knee: Knee, context: Context) -> bool:
    """Might more points on this knee show a leaky cell?"""
    ramp = knee.leaky.ramp
    if len(knee.v) < _FEWEST_POINTS and knee.gain > _PROVEN_GAIN:  # something is there, of a size unknown
        return True
    margin = _SUSPECT_LEAST if context.strings == 1 else _SUSPECT_LEAST_PARALLEL
    least = margin * least_resistance(trace, context)
    return (
        knee.gain > _SUSPECT_GAIN
        and least < ramp.resistance < _SUSPECT_MOST * LEAKY_VOLTS / trace.top_volts
        and ramp.lost > _SUSPECT_LEAST * _least_reverse(trace)
    )


def hinted(trace: Trace, knee: Knee, context: Context) -> bool:
    """Is there a ramp that would count, if only the points were more or steadier?"""
    return knee.gain > _HINT_GAIN + knee.leaky.chi_square / 2 and is_of_a_cell(trace, knee, context)


def is_of_a_cell(trace: Trace, knee: Knee, context: Context) -> bool:
    """Does the ramp have the slope and the size that a leaky cell gives?"""
    law, ramp = knee.leaky.law, knee.leaky.ramp
    group = context.group_volts / trace.top_volts
    widening = min(max(law.thermal / _USUAL_THERMAL, 1.0) ** 2, _MOST_WIDENING)
    least = widening * least_resistance(trace, context)
    # In a module that leaks all over, a shaded group's plateau slopes as well, by the same share.
    shaded_group = group / max(law.leak, 1e-6)
    most = min(LEAKY_VOLTS / trace.top_volts, _BELOW_SHADE * shaded_group)
    return (
        least < ramp.resistance < most - _SIGMAS * knee.resistance_error
        and _least_reverse(trace) < ramp.lost < _MOST_GROUPS * group
        and ramp.end - ramp.start > _LEAST_SPAN
        and law.thermal < MOST_THERMAL
        and _shows_a_corner(knee)
    )


def is_proven(knee: Knee, context: Context) -> bool:
    """Does the ramp explain the points, and far better than healthy cells do?"""
    fit, points = knee.leaky, len(knee.v)
    if _drops_too_steeply(knee):
        return False
    beyond_noise = max(fit.chi_square - points, 0.0)
    mismatch = _GAIN_PER_PARALLEL_POINT * points if context.strings > 1 else 0.0
    if fit.ramp.resistance < _SHALLOW_RAMP_SHARE:
        mismatch = max(mismatch, _SHALLOW_GAIN_RATIO * fit.chi_square - _PROVEN_GAIN)
    fits = beyond_noise < points or fit.misfit < _MOST_MISFIT * fit.ramp.lost
    return fits and knee.gain > _PROVEN_GAIN + _GAIN_PER_MISFIT * beyond_noise + mismatch


def is_resolved(trace: Trace, knee: Knee, context: Context) -> bool:
    """Are the points so close that a flat plateau could not hide between them?"""
    ramp = knee.leaky.ramp
    inside = np.count_nonzero((knee.i > ramp.start) & (knee.i < ramp.end))
    widest = float(np.abs(np.diff(ramp.reverse_voltage(knee.i))).max()) * trace.top_volts
    is_close = widest < _WIDEST_GAP * context.group_volts
    return bool(len(knee.v) >= _FEWEST_POINTS and inside >= 2 and is_close)


def least_resistance(trace: Trace, context: Context) -> float:
    """The least that a ramp must have to count, as a share of Voc over Isc."""
    dilution = _DILUTION_PER_STRING * context.strings if context.strings > 1 else 1
    return max(_LEAST_RAMP_VOLTS / trace.top_volts, _LEAST_RAMP_SHARE * dilution)


def ramp_span(knee: Knee) -> tuple[float, float]:
    """Where the ramp lies, as shares of the voltage."""
    law, ramp = knee.leaky.law, knee.leaky.ramp
    falling = np.minimum.accumulate(knee.i)
    low = float(np.interp(-ramp.end, -falling, knee.v))
    high = float(np.interp(-ramp.start, -falling, knee.v))
    # The corner at the start falls between two points, and the law places it better than a chord does.
    diode = law.photocurrent - law.leak * high - ramp.start
    corner = law.offset + law.thermal * np.log(max(diode, 1e-3)) - law.series * ramp.start
    return low, float(np.clip(corner, low, 1.0))


def _least_reverse(trace: Trace) -> float:
    return max(LEAST_REVERSE_VOLTS / trace.top_volts, _LEAST_REVERSE_SHARE)


def _drops_too_steeply(knee: Knee) -> bool:
    """Past the ramp, does the current drop more steeply than any cells can? Then the knee is not theirs."""
    law, past = knee.leaky.law, knee.i < knee.leaky.ramp.start
    if np.count_nonzero(past) < 2 or np.ptp(knee.i[past]) < _LEAST_SPAN / 2:
        return False
    resistance = np.ptp(knee.v[past]) / np.ptp(knee.i[past])
    return bool(resistance < _LEAST_THERMAL * knee.v[-1] / law.photocurrent)


def _shows_a_corner(knee: Knee) -> bool:
    """Does a stretch of curve lie beyond either end of the ramp? If not, it is only the fall to Voc."""
    ramp = knee.leaky.ramp
    return bool(ramp.start - knee.i.min() > _LEAST_SPAN or knee.i.max() - ramp.end > _LEAST_SPAN)

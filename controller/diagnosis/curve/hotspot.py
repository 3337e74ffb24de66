"""Hotspot risk: a ramp in a knee that only a weak, leaky cell explains.

Shade makes a flat plateau. A leaky cell makes a straight slope, up to one bypass-diode group wide. The limits
here are in volts because they belong to one cell, whatever the size of the array.
"""

import numpy as np

from controller.diagnosis.curve.context import Context
from controller.diagnosis.curve.findings import (
    CannotTell,
    Confidence,
    Finding,
    Kind,
    Verdict,
    amount,
    percent,
)
from controller.diagnosis.curve.knees import LEAKY_VOLTS, Knee
from controller.diagnosis.curve.trace import Trace

# A ramp's resistance times the string's current. Healthy measured modules mimic up to 3.3 % of their Voc.
_LEAST_RAMP_VOLTS, _LEAST_RAMP_SHARE = 5.0, 0.035
_LEAST_REVERSE_VOLTS, _LEAST_REVERSE_SHARE = 2.2, 0.013
_LEAST_SPAN = 0.12  # of the current
_LEAST_THERMAL = 0.02  # of the voltage: less than an ideal cell's in a frost
_MOST_THERMAL = 0.11  # more than any healthy cell's: such a knee comes of resistance that is uneven
_FEWEST_POINTS = 8  # on a knee, to give a ramp its size
_MOST_GROUPS = 2.3  # two weak cells may line up
# How much a ramp must lower chi-square: to be worth more points, and to be believed.
_SUSPECT_GAIN, _PROVEN_GAIN = 8.0, 25.0


def suspected(trace: Trace, knee: Knee, context: Context) -> bool:
    """Might more points on this knee show a leaky cell?"""
    ramp = knee.leaky.ramp
    if len(knee.v) < _FEWEST_POINTS and knee.gain > _PROVEN_GAIN:  # something is there, of a size unknown
        return True
    # A few points underrate a ramp, except among parallel strings, where normal mismatch overrates it.
    least = _least_resistance(trace, context) * (0.6 if context.strings == 1 else 0.9)
    return (
        knee.gain > _SUSPECT_GAIN
        and least < ramp.resistance < 1.5 * LEAKY_VOLTS / trace.top_volts
        and ramp.lost > 0.6 * _least_reverse(trace)
    )


def hinted(trace: Trace, knee: Knee, context: Context) -> bool:
    """Is there a ramp that would count, if only the points were more or steadier?"""
    return knee.gain > 1.5 * _SUSPECT_GAIN + knee.leaky.chi_square / 2 and _is_of_a_cell(trace, knee, context)


def judge_hotspot(trace: Trace, knees: list[Knee], stepped: bool, context: Context) -> Verdict:
    ramps = [knee for knee in knees if _is_of_a_cell(trace, knee, context) and _is_proven(knee, context)]
    if proven := [knee for knee in ramps if _is_resolved(trace, knee, context)]:
        return _finding(trace, max(proven, key=lambda knee: knee.gain), context)
    if ramps or (stepped and trace.gap(0.6 * context.group_volts / trace.top_volts, 0.15)):
        return CannotTell("the points are too far apart to tell a leaky cell from shade: sweep with more")
    if stepped and context.strings > 1:
        return CannotTell("uneven light on parallel strings can hide a leaky cell: sweep each string alone")
    if stepped and (
        _upper_knee_is_resistive(trace, knees, context)
        or any(suspected(trace, knee, context) for knee in knees)
    ):
        return CannotTell("the steps slope more than shade explains, and may hide it: sweep in even light")
    if any(hinted(trace, knee, context) for knee in knees):
        return CannotTell("there is a hint of a ramp, too faint to be sure of: sweep with more points")
    obstacle = trace.noisier_than(0.005) or trace.missed_open_circuit() or trace.missed_below(0.65)
    if obstacle or stepped:
        return obstacle
    if not knees:
        return CannotTell("the sweep has too few points beyond the knee")
    if knees[-1].leaky.law.thermal >= _MOST_THERMAL:
        return CannotTell("the knee is so round that a leaky cell cannot be told from uneven resistance")
    return trace.gap(0.15, 0.05) or _could_hide(trace, context)


def _could_hide(trace: Trace, context: Context) -> CannotTell | None:
    """The curve follows the diode law. Is that enough to call it clear?"""
    if context.strings > 1:
        return CannotTell("none seen, but parallel strings can hide one: sweep each alone", nothing_seen=True)
    if trace.gap(0.6 * context.group_volts / trace.top_volts, 0.1):
        return CannotTell("none seen, but so few points can hide one: sweep with more", nothing_seen=True)
    return None


def why_undetectable(trace: Trace, context: Context) -> CannotTell | None:
    """Why no number of points could show a leaky cell, if that is so."""
    if not_silicon := context.not_silicon():
        return not_silicon
    if _least_resistance(trace, context) * trace.top_volts > 0.7 * LEAKY_VOLTS:
        return CannotTell("one cell is lost among so many: sweep fewer strings or modules at a time")
    if trace.v_oc and trace.v_oc < 3 * _LEAST_REVERSE_VOLTS:
        return CannotTell("too few cells are in series to drive one into reverse")
    return context.too_dim(trace) or trace.unsteady()


def _least_resistance(trace: Trace, context: Context) -> float:
    dilution = 1.5 * context.strings if context.strings > 1 else 1
    return max(_LEAST_RAMP_VOLTS / trace.top_volts, _LEAST_RAMP_SHARE * dilution)


def _least_reverse(trace: Trace) -> float:
    return max(_LEAST_REVERSE_VOLTS / trace.top_volts, _LEAST_REVERSE_SHARE)


def _upper_knee_is_resistive(trace: Trace, knees: list[Knee], context: Context) -> bool:
    """A higher knee has fewer cells in it than the last, so it should have less resistance, not more."""
    healthy = max(knees[-1].healthy.law.series, 0.0) + 2 * _least_resistance(trace, context) if knees else 0.0
    return any(knee.healthy.law.series - 3 * knee.series_error > healthy for knee in knees[:-1])


def _is_proven(knee: Knee, context: Context) -> bool:
    """Does the ramp explain the points, and far better than healthy cells do?"""
    fit, points = knee.leaky, len(knee.v)
    if _drops_too_steeply(knee):
        return False
    beyond_noise = max(fit.chi_square - points, 0.0)
    # Mismatch between healthy cells in every string adds up to the look of a ramp in one.
    mismatch = 3.0 * points if context.strings > 1 else 0.0
    if fit.ramp.resistance < 2 * _LEAST_RAMP_SHARE:  # a tracer's own quirks can come close to this
        mismatch = max(mismatch, 3 * fit.chi_square - _PROVEN_GAIN)
    fits = beyond_noise < points or fit.misfit < 0.05 * fit.ramp.lost
    return fits and knee.gain > _PROVEN_GAIN + 4 * beyond_noise + mismatch


def _drops_too_steeply(knee: Knee) -> bool:
    """Past the ramp, does the current drop more steeply than any cells can? Then the knee is not theirs."""
    law, past = knee.leaky.law, knee.i < knee.leaky.ramp.start
    if np.count_nonzero(past) < 2 or np.ptp(knee.i[past]) < _LEAST_SPAN / 2:
        return False
    resistance = np.ptp(knee.v[past]) / np.ptp(knee.i[past])
    return bool(resistance < _LEAST_THERMAL * knee.v[-1] / law.photocurrent)


def _is_of_a_cell(trace: Trace, knee: Knee, context: Context) -> bool:
    """Does the ramp have the slope and the size that a leaky cell gives?"""
    law, ramp = knee.leaky.law, knee.leaky.ramp
    group = context.group_volts / trace.top_volts
    # The wider the knee, the more that mismatch between its cells looks like a ramp.
    least = _least_resistance(trace, context) * min(max(law.thermal / 0.055, 1.0) ** 2, 2.5)
    # In a module that leaks all over, a shaded group's plateau slopes as well, by the same share.
    shaded_group = group / max(law.leak, 1e-6)
    most = min(LEAKY_VOLTS / trace.top_volts, 0.6 * shaded_group)
    return (
        least < ramp.resistance < most - 2 * knee.resistance_error
        and _least_reverse(trace) < ramp.lost < _MOST_GROUPS * group
        and ramp.end - ramp.start > _LEAST_SPAN
        and law.thermal < _MOST_THERMAL
        and _shows_a_corner(knee)
    )


def _shows_a_corner(knee: Knee) -> bool:
    """Does a stretch of curve lie beyond either end of the ramp? If not, it is only the fall to Voc."""
    ramp = knee.leaky.ramp
    return bool(ramp.start - knee.i.min() > _LEAST_SPAN or knee.i.max() - ramp.end > _LEAST_SPAN)


def _is_resolved(trace: Trace, knee: Knee, context: Context) -> bool:
    """Are the points so close that a flat plateau could not hide between them?"""
    ramp = knee.leaky.ramp
    inside = np.count_nonzero((knee.i > ramp.start) & (knee.i < ramp.end))
    widest = float(np.abs(np.diff(ramp.reverse_voltage(knee.i))).max()) * trace.top_volts
    return bool(len(knee.v) >= _FEWEST_POINTS and inside >= 2 and widest < 0.45 * context.group_volts)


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


def _finding(trace: Trace, knee: Knee, context: Context) -> Finding:
    ramp = knee.leaky.ramp
    string_amps = trace.top_amps / context.strings

    def heat_watts(i: float) -> float:
        return float(ramp.reverse_voltage(i)) * trace.top_volts * min(i, ramp.end) * string_amps

    peak = float(trace.v[(trace.v * trace.i).argmax()])
    at = peak if context.operating_volts is None else context.operating_volts / trace.top_volts
    current = np.interp(at, knee.v, knee.i) if context.strings > 1 else np.interp(at, trace.v, trace.i)
    now, worst = heat_watts(float(current)), heat_watts(ramp.end)
    low, high = ramp_span(knee)
    ohms = ramp.resistance * trace.top_volts / string_amps
    heating = f"About {now:.0f} W heats it at" if now >= 0.5 else "It is not in reverse at"
    worse = f"; up to {worst:.0f} W would at a lower voltage" if worst > 1.2 * now else ""
    assumed = "" if context.array else " This takes the curve to be of a single string."
    return Finding(
        Kind.HOTSPOT_RISK,
        f"From {trace.volts(low)} to {trace.volts(high)} the curve is a straight ramp with no flat plateau, "
        f"as from one cell that gives {percent(ramp.start)} of the others' current and leaks through "
        f"{amount(ohms, 'ohms')}. {heating} {trace.volts(at)}{worse}.{assumed}",
        Confidence.of(knee.gain / max(knee.leaky.chi_square, len(knee.v)), 6.0),
        {
            "cell_watts": now,
            "worst_cell_watts": worst,
            "cell_current_share": ramp.start,
            "cell_ohms": ohms,
            "from_volts": low * trace.top_volts,
            "to_volts": high * trace.top_volts,
        },
    )

"""The verdict on hotspot risk: a ramp that only a weak, leaky cell explains, and the heat in that cell."""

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
from controller.diagnosis.curve.ramps import (
    LEAST_REVERSE_VOLTS,
    MOST_THERMAL,
    hinted,
    is_of_a_cell,
    is_proven,
    is_resolved,
    least_resistance,
    ramp_span,
    suspected,
)
from controller.diagnosis.curve.steps import STEP_FALL, STEP_WIDTH
from controller.diagnosis.curve.trace import BELOW_THE_KNEE, Trace

_LEAST_V_OC = 3 * LEAST_REVERSE_VOLTS  # the other cells must supply that and still generate
_MOST_DILUTED = 0.7  # of LEAKY_VOLTS: if a ramp must be larger than this to count, hardly any cell's would
# To call a curve clear: the most noise, and the widest gap between points, in bypass-diode groups.
_MOST_NOISE, _WIDEST_GAP = 0.005, 0.6
_GAP_FALL, _STEPPED_GAP_FALL = 0.1, 0.15  # of the current: a gap with less fall hides no ramp
_SIGMAS = 3.0
_CLEAR_GAIN_RATIO = 6.0  # of a ramp's gain to the chi-square that it leaves, for judging confidence
_LEAST_WATTS = 0.5  # less heat is told as none
_WORTH_TELLING = 1.2  # the worst case is told if it is this many times the present heat


def judge_hotspot(trace: Trace, knees: list[Knee], stepped: bool, context: Context) -> Verdict:
    ramps = [knee for knee in knees if is_of_a_cell(trace, knee, context) and is_proven(knee, context)]
    if proven := [knee for knee in ramps if is_resolved(trace, knee, context)]:
        return _finding(trace, max(proven, key=lambda knee: knee.gain), context)
    if ramps or (stepped and trace.gap(_widest_gap(trace, context), _STEPPED_GAP_FALL)):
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
    obstacle = (
        trace.noisier_than(_MOST_NOISE) or trace.missed_open_circuit() or trace.missed_below(BELOW_THE_KNEE)
    )
    if obstacle or stepped:
        return obstacle
    if not knees:
        return CannotTell("the sweep has too few points beyond the knee")
    if knees[-1].leaky.law.thermal >= MOST_THERMAL:
        return CannotTell("the knee is so round that a leaky cell cannot be told from uneven resistance")
    return trace.gap(STEP_WIDTH, STEP_FALL) or _could_hide(trace, context)


def _could_hide(trace: Trace, context: Context) -> CannotTell | None:
    """Say so if a curve that follows the diode law could still hide a leaky cell."""
    if context.strings > 1:
        return CannotTell("none seen, but parallel strings can hide one: sweep each alone", nothing_seen=True)
    if trace.gap(_widest_gap(trace, context), _GAP_FALL):
        return CannotTell("none seen, but so few points can hide one: sweep with more", nothing_seen=True)
    return None


def why_undetectable(trace: Trace, context: Context) -> CannotTell | None:
    """Why no number of points could show a leaky cell, if that is so."""
    if not_silicon := context.not_silicon():
        return not_silicon
    if least_resistance(trace, context) * trace.top_volts > _MOST_DILUTED * LEAKY_VOLTS:
        return CannotTell("one cell is lost among so many: sweep fewer strings or modules at a time")
    if trace.v_oc and trace.v_oc < _LEAST_V_OC:
        return CannotTell("too few cells are in series to drive one into reverse")
    return context.too_dim(trace) or trace.unsteady()


def _widest_gap(trace: Trace, context: Context) -> float:
    return _WIDEST_GAP * context.group_volts / trace.top_volts


def _upper_knee_is_resistive(trace: Trace, knees: list[Knee], context: Context) -> bool:
    """Has a higher knee two ramps' worth more resistance than the last? It should have less."""
    healthy = max(knees[-1].healthy.law.series, 0.0) + 2 * least_resistance(trace, context) if knees else 0.0
    return any(knee.healthy.law.series - _SIGMAS * knee.series_error > healthy for knee in knees[:-1])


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
    heating = f"About {now:.0f} W heats it at" if now >= _LEAST_WATTS else "It is not in reverse at"
    worse = f"; up to {worst:.0f} W would at a lower voltage" if worst > _WORTH_TELLING * now else ""
    assumed = "" if context.array else " This takes the curve to be of a single string."
    return Finding(
        Kind.HOTSPOT_RISK,
        f"From {trace.volts(low)} to {trace.volts(high)} the curve is a straight ramp with no flat plateau, "
        f"as from one cell that gives {percent(ramp.start)} of the others' current and leaks through "
        f"{amount(ohms, 'ohms')}. {heating} {trace.volts(at)}{worse}.{assumed}",
        Confidence.of(knee.gain / max(knee.leaky.chi_square, len(knee.v)), _CLEAR_GAIN_RATIO),
        {
            "cell_watts": now,
            "worst_cell_watts": worst,
            "cell_current_share": ramp.start,
            "cell_ohms": ohms,
            "from_volts": low * trace.top_volts,
            "to_volts": high * trace.top_volts,
        },
    )

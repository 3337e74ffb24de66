"""Chooses a scan's probes. Each costs the power that it misses, so they go only where the shape is unclear.

1. Three probes below the peak show whether the top is flat, and how bright the light is.
2. Open circuit and three points on the way up to it test the diode law. A healthy array is done here.
3. Steps are outlined, by halving the gaps across which the current falls far.
4. A suspected ramp is filled in, until it is proven or turns out to be a plateau.
"""

from collections.abc import Set

import numpy as np

from controller.core.parts import Estimates, Probes
from controller.diagnosis.curve.context import DIM_SUNS, Context
from controller.diagnosis.curve.diagnose import Diagnosis, diagnose_in_pieces
from controller.diagnosis.curve.findings import Kind
from controller.diagnosis.scan.survey import ScanSurvey
from pvmodel.curve import Curve
from pvmodel.diode import Floats

_FIRST_LOOKS = 4  # readings of the operating point, to see that the light is steady before any power is lost
_TOP_SHARES = (0.95, 0.87, 0.77)  # of the operating voltage
_UNEVEN_FALL, _UNEVEN_SIGMAS = 0.03, 6.0  # a top that falls further between the last two has a step or a leak
# Of the way from there to open circuit. The second set costs a sixth less, and on long strings misses more.
_KNEE_SHARES, _CHEAP_KNEE_SHARES = (0.2, 0.45, 0.75), (0.15, 0.32, 0.58)
_SLOW_PROBE_S = 0.6  # beyond this, a scan with the first set takes over 0.2 % of ten minutes' energy
_MISPLACED = 0.2  # of that way: if Voc has moved by more, the knee is probed again
_WORTH_SCANNING_SUNS = 0.3  # in less light a weak cell gets little heat, and can wait for a later scan
_LOWEST_SHARE = 0.15  # of Voc
_LOW_ENOUGH = 1.5 * _LOWEST_SHARE  # a probe below this stands in for that one
_SHARP_KNEE = 0.9  # of Voc: only a shaded group's plateau reaches beyond this
# The largest fall in current to leave between neighbours, as a share of the highest.
_FALL_FOR_STEPS, _FALL_FOR_OUTLINE, _FALL_FOR_RAMP = 0.3, 0.14, 0.05
# A gap that is not flat is also halved if it is wide: it can hold a whole step, or a plateau within a ramp.
_STEP_FALL, _STEP_WIDTH = 0.04, 0.14  # shares of the highest current, and of Voc
_RAMP_FALL, _RAMP_WIDTH = 0.01, 0.4  # a share of that current, and of a bypass-diode group's voltage
_SAME_PROBE_GAP, _SAME_PROBE = 0.25, 0.0015  # of a gap and of Voc: a probe this near to another repeats it
# In periods of peak power. More catches more weak cells, and costs more under plain shade.
_OUTLINE_BUDGET, _RAMP_BUDGET = 8.0, 22.0
_MOST_PROBES, _MOST_PERIODS = 70, 300


def examine(survey: ScanSurvey, estimates: Estimates, in_question: Set[Kind]) -> Probes[Diagnosis | None]:
    """Probe and diagnose the curve; None in dim light. `in_question` are to be confirmed or cleared."""
    for _ in range(_FIRST_LOOKS):
        yield from survey.look()
    v_mp = survey.home_volts
    _, middle, low = yield from survey.probe(share * v_mp for share in _TOP_SHARES)
    if low.volts > _TOP_SHARES[0] * v_mp:
        return Diagnosis.impossible("a limit keeps the array from lower voltages")
    flat_amps = _UNEVEN_FALL * low.amps + _UNEVEN_SIGMAS * estimates.noise_amps
    uneven = estimates.shaded or low.amps - middle.amps > flat_amps
    least_suns = DIM_SUNS if in_question else _WORTH_SCANNING_SUNS
    if low.amps < least_suns * estimates.array.i_sc and not (uneven or Kind.STEPS in in_question):
        return None

    v_oc = yield from _probe_knee(survey, estimates)
    context = Context(estimates.array, operating_volts=v_mp)
    thorough = uneven or bool(in_question) or v_mp > _SHARP_KNEE * v_oc
    while True:
        curve = survey.curve()
        diagnosis = yield from survey.meanwhile(diagnose_in_pieces(curve, context, survey.noise))
        unexplained = bool(diagnosis.suspect_spans) and Kind.STEPS not in diagnosis.findings
        survey.worth_repeating = unexplained or Kind.HOTSPOT_RISK in diagnosis.findings
        thorough = thorough or bool(diagnosis.findings)
        wanted = _outline(survey, curve, diagnosis) if thorough else []
        wanted = wanted or _close_up(survey, curve, diagnosis, context.group_volts)
        if not wanted or len(survey.asked) >= _MOST_PROBES or survey.periods > _MOST_PERIODS:
            return diagnosis
        yield from survey.probe(sorted(wanted[: survey.batch]))


def _probe_knee(survey: ScanSurvey, estimates: Estimates) -> Probes[float]:
    """Probe up the knee and return Voc. Going up keeps each move short, and each wait for a slow meter."""
    v_mp = survey.home_volts
    shares = _CHEAP_KNEE_SHARES if estimates.period_s > _SLOW_PROBE_S else _KNEE_SHARES
    span_volts = max(estimates.v_oc - v_mp, 0.0)
    on_the_way = [v_mp + share * span_volts for share in shares] if span_volts else []
    *_, top = yield from survey.probe([*on_the_way, None])
    v_oc = max(top.volts, v_mp)
    if abs(v_oc - v_mp - span_volts) > _MISPLACED * span_volts:
        yield from survey.probe(v_mp + share * (v_oc - v_mp) for share in shares)
    return v_oc


def _outline(survey: ScanSurvey, curve: Curve, diagnosis: Diagnosis) -> list[float]:
    """The voltages to probe next, to outline any steps."""
    v_oc = float(curve.volts[-1])
    if min(survey.asked) > _LOW_ENOUGH * v_oc:
        return [_LOWEST_SHARE * v_oc]
    if survey.periods_lost * survey.slowness > _OUTLINE_BUDGET:
        return []
    falls = -np.diff(curve.amps) / curve.amps.max()
    excess = falls / (_FALL_FOR_OUTLINE if diagnosis.hotspot_detectable else _FALL_FOR_STEPS)
    excess = np.maximum(excess, np.where(falls > _STEP_FALL, np.diff(curve.volts) / (_STEP_WIDTH * v_oc), 0))
    return _middles(survey, curve, excess)


def _close_up(survey: ScanSurvey, curve: Curve, diagnosis: Diagnosis, group_volts: float) -> list[float]:
    """The voltages to probe next, to fill in a suspected ramp."""
    if survey.periods_lost > _RAMP_BUDGET:
        return []
    falls = -np.diff(curve.amps) / curve.amps.max()
    excess = np.zeros_like(falls)
    for low, high in diagnosis.suspect_spans:
        near = (curve.volts[1:] > low - group_volts / 2) & (curve.volts[:-1] < high + group_volts / 2)
        coarse = np.maximum(falls / _FALL_FOR_RAMP, np.diff(curve.volts) / (_RAMP_WIDTH * group_volts))
        excess = np.where(near & (falls > _RAMP_FALL), coarse, excess)
    return _middles(survey, curve, excess)


def _middles(survey: ScanSurvey, curve: Curve, excess: Floats) -> list[float]:
    """The middles of the gaps whose `excess` is over 1, worst first, but for any already asked for."""
    middles = (curve.volts[1:] + curve.volts[:-1]) / 2
    nearest_asked = np.abs(middles[:, None] - survey.asked).min(axis=1)
    fresh = nearest_asked > np.maximum(_SAME_PROBE_GAP * np.diff(curve.volts), _SAME_PROBE * curve.volts[-1])
    return [float(middles[gap]) for gap in np.argsort(-excess) if excess[gap] > 1 and fresh[gap]]

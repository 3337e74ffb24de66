"""Where a scan spends its probes. Each costs the power that it misses, so they go only where there is doubt.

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
from controller.diagnosis.scan.survey import Survey
from pvmodel.curve import Curve
from pvmodel.diode import Floats

_FIRST_LOOKS = 4
_TOP_SHARES = (0.95, 0.87, 0.77)  # of the operating voltage
# Of the way from there to open circuit. The second set costs a sixth less, and on long strings misses more.
_KNEE_SHARES, _CHEAP_KNEE_SHARES = (0.2, 0.45, 0.75), (0.15, 0.32, 0.58)
_SLOW_PROBE_S = 0.6  # beyond this, a scan with the first set takes over 0.2 % of ten minutes' energy
_MISPLACED = 0.2  # of that way: if Voc has moved by more, the knee is probed again
_WORTH_SCANNING_SUNS = 0.3  # in less light a weak cell gets little heat, and can wait for a later scan
_LOWEST_SHARE = 0.15  # of Voc
_SHARP_KNEE = 0.9  # of Voc: only a shaded group's plateau reaches beyond this
# The largest fall in current to leave between neighbours, as a share of the highest.
_FALL_FOR_STEPS, _FALL_FOR_OUTLINE, _FALL_FOR_RAMP = 0.3, 0.14, 0.05
# In periods of peak power.
_OUTLINE_BUDGET, _RAMP_BUDGET = 8.0, 22.0
_MOST_PROBES, _MOST_PERIODS = 70, 300


def examine(survey: Survey, estimates: Estimates, in_question: Set[Kind]) -> Probes[Diagnosis | None]:
    """`in_question` holds the findings to confirm or clear. None: the light is too dim to learn anything."""
    for _ in range(_FIRST_LOOKS):
        yield from survey.look()
    home = survey.home_volts
    _, middle, low = yield from survey.probe(share * home for share in _TOP_SHARES)
    if low.volts > _TOP_SHARES[0] * home:
        return Diagnosis.impossible("a limit keeps the array from lower voltages")
    uneven = estimates.shaded or low.amps - middle.amps > 0.03 * low.amps + 6 * estimates.noise_amps
    least_suns = DIM_SUNS if in_question else _WORTH_SCANNING_SUNS
    if low.amps < least_suns * estimates.array.i_sc and not (uneven or Kind.STEPS in in_question):
        return None

    v_oc = yield from _probe_knee(survey, estimates)
    context = Context(estimates.array, operating_volts=home)
    thorough = uneven or bool(in_question) or home > _SHARP_KNEE * v_oc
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


def _probe_knee(survey: Survey, estimates: Estimates) -> Probes[float]:
    """Returns Voc. Going up to it keeps each move short, and so each wait for a slow meter."""
    home = survey.home_volts
    shares = _CHEAP_KNEE_SHARES if estimates.period_s > _SLOW_PROBE_S else _KNEE_SHARES
    span_volts = max(estimates.v_oc - home, 0.0)
    on_the_way = [home + share * span_volts for share in shares] if span_volts else []
    *_, top = yield from survey.probe([*on_the_way, None])
    v_oc = max(top.volts, home)
    if abs(v_oc - home - span_volts) > _MISPLACED * span_volts:
        yield from survey.probe(home + share * (v_oc - home) for share in shares)
    return v_oc


def _outline(survey: Survey, curve: Curve, diagnosis: Diagnosis) -> list[float]:
    v_oc = float(curve.volts[-1])
    if min(survey.asked) > 1.5 * _LOWEST_SHARE * v_oc:
        return [_LOWEST_SHARE * v_oc]
    if survey.periods_lost * survey.slowness > _OUTLINE_BUDGET:
        return []
    falls = -np.diff(curve.amps) / curve.amps.max()
    doubt = falls / (_FALL_FOR_OUTLINE if diagnosis.hotspot_detectable else _FALL_FOR_STEPS)
    # A wide gap that is not flat can hold a whole step, however small its fall.
    doubt = np.maximum(doubt, np.where(falls > 0.04, np.diff(curve.volts) / (0.14 * v_oc), 0))
    return _middles(survey, curve, doubt)


def _close_up(survey: Survey, curve: Curve, diagnosis: Diagnosis, group_volts: float) -> list[float]:
    if survey.periods_lost > _RAMP_BUDGET:
        return []
    falls = -np.diff(curve.amps) / curve.amps.max()
    doubt = np.zeros_like(falls)
    for low, high in diagnosis.suspect_spans:
        near = (curve.volts[1:] > low - group_volts / 2) & (curve.volts[:-1] < high + group_volts / 2)
        coarse = np.maximum(falls / _FALL_FOR_RAMP, np.diff(curve.volts) / (0.4 * group_volts))
        doubt = np.where(near & (falls > 0.01), coarse, doubt)
    return _middles(survey, curve, doubt)


def _middles(survey: Survey, curve: Curve, doubt: Floats) -> list[float]:
    """Of the gaps whose doubt is over 1, worst first. A probe that fell short is not asked for twice."""
    middles = (curve.volts[1:] + curve.volts[:-1]) / 2
    nearest_asked = np.abs(middles[:, None] - survey.asked).min(axis=1)
    fresh = nearest_asked > np.maximum(np.diff(curve.volts) / 4, 0.0015 * curve.volts[-1])
    return [float(middles[gap]) for gap in np.argsort(-doubt) if doubt[gap] > 1 and fresh[gap]]

"""The object that `sweep --json` and `analyze --json` print for each curve."""

from dataclasses import replace
from typing import Any

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import Context, likely_conditions
from controller.diagnosis.curve.diagnose import diagnose
from controller.diagnosis.curve.findings import Finding, Kind, percent
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.key_points import key_points
from pvmodel.pattern_fit import estimate_shade
from pvmodel.scatter import plausible

Report = dict[str, Any]


def curve_report(
    curve: Curve,
    array: ArraySettings | None,
    irradiance: float | None = None,
    temperature: float | None = None,
) -> Report:
    """Key points, peaks and findings. `irradiance` is in W/m2 and `temperature` is the cells', in C."""
    curve = plausible(curve)
    points = key_points(curve)
    notes = []
    if array and not _could_be_of(curve, array):
        array = None
        notes.append("The settings were not used: their array cannot give this much voltage or current.")
    diagnosis = diagnose(curve, Context(array, irradiance, temperature, operating_volts=points.v_mp))
    findings = diagnosis.findings
    if array and Kind.STEPS in findings and Kind.HOTSPOT_RISK not in findings:
        findings[Kind.STEPS] = _with_shade(findings[Kind.STEPS], curve, array)
    return {
        "v_oc": points.v_oc,
        "i_sc": points.i_sc,
        "v_mp": points.v_mp,
        "i_mp": points.i_mp,
        "p_mp": points.p_mp,
        "fill_factor": points.fill_factor,
        "peaks": [peak._asdict() for peak in points.peaks],
        "findings": [finding.as_json() for finding in findings.values()],
        "not_assessed": [
            {"kind": kind.value, "reason": doubt.reason} for kind, doubt in diagnosis.not_assessed.items()
        ],
        "notes": notes,
    }


def expected_curve(
    report: Report, array: ArraySettings, irradiance: float | None = None, temperature: float | None = None
) -> Curve | None:
    """The datasheet's curve. Light and heat that are not given are taken from the report's own key points."""
    amps = report["i_sc"] or report["i_mp"]
    if irradiance is None and not amps:
        return None
    conditions = likely_conditions(
        array, Context(array, irradiance, temperature), amps or 0.0, report["v_oc"]
    )
    return array.model().curve(Conditions(*conditions), points=200)


def _could_be_of(curve: Curve, array: ArraySettings) -> bool:
    generating = curve.volts[curve.amps > 0.05 * array.i_sc]
    too_high = generating.size and generating.max() > 1.15 * array.cold_v_oc
    return not too_high and not (len(curve) and np.quantile(curve.amps, 0.9) > 1.8 * array.i_sc)


def _with_shade(steps: Finding, curve: Curve, array: ArraySettings) -> Finding:
    shade = estimate_shade(curve, array.model())
    if shade is None or not shade.shaded_share:
        return steps
    message = (
        f"{steps.message} If it is shade, about {percent(shade.shaded_share)} of the array gets "
        f"{percent(shade.light_share)} of the light."
    )
    figures = {**steps.figures, "shaded_share": shade.shaded_share, "light_share": shade.light_share}
    return replace(steps, message=message, figures=figures)

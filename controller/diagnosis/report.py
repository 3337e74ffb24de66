"""The object that `sweep --json` and `analyze --json` print for each curve."""

from typing import Any

from controller.core.settings import ArraySettings
from controller.diagnosis.context import Context
from controller.diagnosis.diagnose import diagnose
from pvmodel.curve import Curve
from pvmodel.key_points import key_points

Report = dict[str, Any]


def curve_report(
    curve: Curve,
    array: ArraySettings | None,
    irradiance: float | None = None,
    temperature: float | None = None,
) -> Report:
    """Key points, peaks and findings. `irradiance` is in W/m2 and `temperature` is the cells', in C."""
    points = key_points(curve)
    diagnosis = diagnose(curve, Context(array, irradiance, temperature, operating_volts=points.v_mp))
    return {
        "v_oc": points.v_oc,
        "i_sc": points.i_sc,
        "v_mp": points.v_mp,
        "i_mp": points.i_mp,
        "p_mp": points.p_mp,
        "fill_factor": points.fill_factor,
        "peaks": [peak._asdict() for peak in points.peaks],
        "findings": [finding.as_json() for finding in diagnosis.findings.values()],
        "not_assessed": [
            {"kind": kind.value, "reason": doubt.reason} for kind, doubt in diagnosis.not_assessed.items()
        ],
    }

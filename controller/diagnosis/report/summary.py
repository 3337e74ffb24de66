"""The earlier form of `analysis`, for callers that have not moved yet."""

from controller.core.settings import ArraySettings, CoreSettings
from controller.diagnosis.curve.context import Context, likely_conditions
from controller.diagnosis.report.analysis import Report, analyze_curve
from pvmodel.array import Conditions
from pvmodel.curve import Curve


def curve_report(
    curve: Curve,
    array: ArraySettings | None,
    irradiance: float | None = None,
    temperature: float | None = None,
) -> Report:
    return analyze_curve(
        curve, CoreSettings(array=array) if array else None, irradiance, temperature
    ).to_dict()


def expected_curve(
    report: Report, array: ArraySettings, irradiance: float | None = None, temperature: float | None = None
) -> Curve | None:
    amps = report["i_sc"] or report["i_mp"]
    if irradiance is None and not amps:
        return None
    conditions = likely_conditions(
        array, Context(array, irradiance, temperature), amps or 0.0, report["v_oc"]
    )
    return array.model().curve(Conditions(*conditions), points=200)

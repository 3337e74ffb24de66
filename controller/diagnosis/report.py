"""The object that `sweep --json` and `analyze --json` print for each curve."""

from typing import Any

from controller.core.settings import ArraySettings
from controller.diagnosis.findings import CannotTell, Finding, Kind
from controller.diagnosis.steps import find_notches, judge_steps
from controller.diagnosis.trace import Trace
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
    trace = Trace.of(curve)
    verdicts = {Kind.STEPS: judge_steps(trace, find_notches(trace))} if trace else {}
    return {
        "v_oc": points.v_oc,
        "i_sc": points.i_sc,
        "v_mp": points.v_mp,
        "i_mp": points.i_mp,
        "p_mp": points.p_mp,
        "fill_factor": points.fill_factor,
        "peaks": [peak._asdict() for peak in points.peaks],
        "findings": [verdict.as_json() for verdict in verdicts.values() if isinstance(verdict, Finding)],
        "not_assessed": [
            {"kind": kind.value, "reason": verdict.reason}
            for kind, verdict in verdicts.items()
            if isinstance(verdict, CannotTell)
        ],
    }

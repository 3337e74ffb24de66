"""The list of stored curves, and one curve in full."""

from typing import Any

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import expected_curve
from controller.diagnosis.report.analysis import Analysis
from controller.history.curves import CurveRow
from controller.history.derived.episodes import titled
from controller.history.export import curve_json, whole_curve_json
from controller.history.periods import Period
from controller.history.reader import Reader
from controller.outputs.web.views.query import Answer, Query, local_time
from pvmodel.curve import Curve
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE

LISTED = 30
_LARGEST_ID = 10**15


def curves(reader: Reader, query: Query) -> Answer:
    """The newest up to the end of `date`, or else those that come before the curve `before`."""
    if before := query.number("before", _LARGEST_ID):
        which = f"(time, id) < (SELECT time, id FROM curves WHERE id = {before})"
    else:
        which = Period.of_days(None, query.day(query.today) if "date" in query.parameters else None).sql
    found = list(reader.curves_where(f"{which} ORDER BY time DESC, id DESC LIMIT ?", LISTED + 1))
    rows = [curve_json(row) | {"time": local_time(row.time)} for row in found[:LISTED]]
    return {"curves": rows, "more": len(found) > LISTED}


def curve(reader: Reader, query: Query) -> Answer:
    """The curve `id`, with what the datasheet leads us to expect, as measured and at STC."""
    row = reader.curve(query.parameters["id"])
    answer: Answer = whole_curve_json(row) | {"time": local_time(row.time)}
    answer["finding_details"] = [titled(finding) for finding in row.full_findings()]
    if query.settings is None or row.data is None:
        return answer
    analysis = row.analyze(query.settings)
    answer["finding_details"] += _unconfirmed(row, analysis)
    companions = _companions(row, analysis, query.settings.array) if row.irradiance else {}
    return answer | {name: _points(found) for name, found in companions.items() if found}


def _unconfirmed(row: CurveRow, analysis: Analysis) -> list[dict[str, Any]]:
    """A scan is stored with the findings that two scans agreed on. These are the others that it shows."""
    if row.kind != "scan" or row.partial:
        return []
    shown = (
        titled(each) for each in analysis.to_dict()["findings"] if each["kind"] not in row.findings.split()
    )
    return [each | {"title": f"{each['title']}, on this scan alone"} for each in shown]


def _companions(row: CurveRow, analysis: Analysis, array: ArraySettings) -> dict[str, Curve | None]:
    return {
        "expected": analysis.expected_curve() if row.temperature is not None else None,
        "at_stc": analysis.rating.curve if analysis.rating and row.stc() else None,
        "rated": expected_curve(array, STC_IRRADIANCE, STC_CELSIUS),
    }


def _points(curve: Curve) -> dict[str, Any]:
    return {"volts": curve.volts.tolist(), "amps": curve.amps.tolist()}

"""The history as JSON and CSV. Times are local, in ISO 8601 with their offset."""

import csv
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, repeat
from typing import Any, TextIO

from controller.core.settings import CoreSettings
from controller.history.clock import EARLIEST_DATE
from controller.history.curves import CONDITIONS, KEY_POINTS, CurveRow
from controller.history.derived.performance import performance_ratio
from controller.history.periods import Period
from controller.history.reader import Day, Reader
from controller.history.records import SECONDS_PER_HOUR, EventRow, Point, parse_object
from pvmodel.errors import InputError

_STC_KEYS = ("v_oc", "i_sc", "v_mp", "i_mp", "p_mp", "uncertainty", "of_rated")
# Scripts count on the order, so a new column goes at the end.
COLUMNS = {
    "days": ("date", "energy_wh", "hours", "irradiation_wh_m2", "performance_ratio"),
    "points": (
        "time",
        "seconds",
        "volts",
        "amps",
        "watts",
        "energy_wh",
        "state",
        "irradiance",
        "temperature",
    ),
    "events": ("time", "kind", "message"),
    "curves": (
        *("id", "time", "kind", "points", "partial", "peak_volts", "peak_watts", "findings"),
        *KEY_POINTS,
        *CONDITIONS,
        *("steady", "direction", "scheduled", "has_points"),
        *(f"stc_{key}" for key in _STC_KEYS),
        "hysteresis",
    ),
    "curve-points": (
        *("curve", "time", "irradiance", "temperature"),
        *("volts", "amps", "seconds", "irradiance_change"),
    ),
}
_END_OF_CALENDAR = 253e9
_FORMULA_STARTS = ("=", "+", "-", "@")


def iso_time(unix_time: float) -> str | None:
    """None if the clock was unset."""
    if not EARLIEST_DATE <= unix_time < _END_OF_CALENDAR:
        return None
    return datetime.fromtimestamp(unix_time).astimezone().isoformat(timespec="seconds")


def day_json(day: Day, settings: CoreSettings | None) -> dict[str, Any]:
    return {
        "date": day.date,
        "energy_wh": day.energy_wh,
        "hours": day.seconds / SECONDS_PER_HOUR,
        "irradiation_wh_m2": day.irradiation_wh_m2,
        "performance_ratio": performance_ratio(day, settings),
    }


def point_json(point: Point) -> dict[str, Any]:
    return {key: getattr(point, key) for key in COLUMNS["points"]} | {"time": iso_time(point.time)}


def event_json(event: EventRow) -> dict[str, Any]:
    return {
        "time": iso_time(event.time),
        "kind": event.kind,
        "message": event.message,
        "details": parse_object(event.details),
    }


def curve_json(curve: CurveRow) -> dict[str, Any]:
    """All but its points."""
    return {
        "id": curve.id,
        "time": iso_time(curve.time),
        "kind": curve.kind,
        "points": curve.points,
        "partial": bool(curve.partial),
        "peak_volts": curve.peak_volts,
        "peak_watts": curve.peak_watts,
        "findings": curve.findings.split(),
        **{name: getattr(curve, name) for name in (*KEY_POINTS, *CONDITIONS)},
        "steady": None if curve.steady is None else bool(curve.steady),
        "direction": curve.direction,
        "scheduled": bool(curve.scheduled),
        "has_points": curve.data is not None,
        "stc": curve.stc(),
        "hysteresis": curve.hysteresis(),
        "notes": curve.notes(),
    }


def whole_curve_json(curve: CurveRow) -> dict[str, Any]:
    points = curve.curve()
    return curve_json(curve) | {
        "volts": points.volts.tolist(),
        "amps": points.amps.tolist(),
        "seconds": curve.point_seconds(),
        "finding_details": curve.full_findings(),
    }


def curve_csv(curve: CurveRow, with_conditions: bool = False) -> str:
    """`with_conditions` adds a column for each one that is known."""
    if curve.data is None:
        raise InputError(f"curve {curve.id} has only its figures left: its points were thinned away")
    points = curve.curve()
    pairs = zip(points.volts.tolist(), points.amps.tolist(), strict=True)
    read = _conditions(curve) if with_conditions else {}
    known = {name: value for name, value in read.items() if value is not None}
    rows = [("volts", "amps", *known), *((*pair, *known.values()) for pair in pairs)]
    if directions := curve.point_directions():
        rows = [(*row, label) for row, label in zip(rows, ["curve", *directions], strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def _conditions(curve: CurveRow) -> dict[str, float | None]:
    """All that `analyze` needs to rate the curve, or to decline, as the daemon did."""
    return {name: getattr(curve, name) for name in ("irradiance", "temperature", "irradiance_change")}


def _curve_points(curve: CurveRow) -> Iterator[dict[str, Any]]:
    points, shared = curve.curve(), {"time": iso_time(curve.time), **_conditions(curve)}
    labels = [f"{curve.id} {way}" for way in curve.point_directions() or []] or repeat(curve.id)
    times = curve.point_seconds() or repeat(None)
    for label, volts, amps, seconds in zip(
        labels, points.volts.tolist(), points.amps.tolist(), times, strict=False
    ):
        yield shared | {"curve": label, "volts": volts, "amps": amps, "seconds": seconds}


def rows_of(
    reader: Reader, table: str, period: Period, settings: CoreSettings | None
) -> Iterable[dict[str, Any]]:
    match table:
        case "days":
            return (day_json(day, settings) for day in reader.days(period))
        case "points":
            return map(point_json, reader.points(period))
        case "events":
            return map(event_json, reader.events(period))
        case "curves":
            return map(curve_json, reader.curves(period))
        case _:
            return chain.from_iterable(map(_curve_points, reader.curves(period)))


def history_json(reader: Reader, period: Period, settings: CoreSettings | None = None) -> dict[str, Any]:
    """`energy_wh` is the whole history's, whatever the period."""
    tables = {table: list(rows_of(reader, table, period, settings)) for table in ("days", "events", "curves")}
    return {"energy_wh": reader.energy_wh(), **tables}


def write_csv(
    reader: Reader, table: str, period: Period, settings: CoreSettings | None, file: TextIO
) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS[table])
    for row in rows_of(reader, table, period, settings):
        if "stc" in row:
            row |= {f"stc_{key}": (row["stc"] or {}).get(key) for key in _STC_KEYS}
        writer.writerow(_cell(row[column]) for column in COLUMNS[table])


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run such text, and a message can begin with an instrument's words.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value

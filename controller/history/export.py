"""The history as JSON and CSV. Times are local, in ISO 8601 with their offset."""

import csv
from collections.abc import Iterable
from datetime import datetime
from typing import Any, TextIO

from controller.history.clock import EARLIEST_DATE
from controller.history.reader import Day, Period, Reader
from controller.history.records import SECONDS_PER_HOUR, CurveRow, EventRow, Point

COLUMNS = {
    "days": ("date", "energy_wh", "hours"),
    "points": ("time", "seconds", "volts", "amps", "watts", "energy_wh", "state"),
    "events": ("time", "kind", "message"),
    "curves": ("id", "time", "kind", "points", "partial", "peak_volts", "peak_watts", "findings"),
}
_END_OF_CALENDAR = 253e9
_FORMULA_STARTS = ("=", "+", "-", "@")


def iso_time(unix_time: float) -> str | None:
    """None if the clock was unset."""
    if not EARLIEST_DATE <= unix_time < _END_OF_CALENDAR:
        return None
    return datetime.fromtimestamp(unix_time).astimezone().isoformat(timespec="seconds")


def day_json(day: Day) -> dict[str, Any]:
    return {"date": day.date, "energy_wh": day.energy_wh, "hours": day.seconds / SECONDS_PER_HOUR}


def point_json(point: Point) -> dict[str, Any]:
    return {key: getattr(point, key) for key in COLUMNS["points"]} | {"time": iso_time(point.time)}


def event_json(event: EventRow) -> dict[str, Any]:
    return {
        "time": iso_time(event.time),
        "kind": event.kind,
        "message": event.message,
        "details": event.parsed_details(),
    }


def curve_json(curve: CurveRow) -> dict[str, Any]:
    """All but its points."""
    volts, amps = max(curve.pairs(), key=lambda pair: pair[0] * pair[1])
    return {
        "id": curve.id,
        "time": iso_time(curve.time),
        "kind": curve.kind,
        "points": curve.points,
        "partial": bool(curve.partial),
        "peak_volts": volts,
        "peak_watts": volts * amps,
        "findings": curve.findings.split(),
    }


def whole_curve_json(curve: CurveRow) -> dict[str, Any]:
    volts, amps = zip(*curve.pairs(), strict=True)
    return curve_json(curve) | {"volts": volts, "amps": amps}


def curve_csv(curve: CurveRow) -> str:
    return "volts,amps\n" + "".join(f"{volts!r},{amps!r}\n" for volts, amps in curve.pairs())


def rows_of(reader: Reader, table: str, period: Period) -> Iterable[dict[str, Any]]:
    match table:
        case "days":
            return map(day_json, reader.days(period))
        case "points":
            return map(point_json, reader.points(period))
        case "events":
            return map(event_json, reader.events(period))
        case _:
            return map(curve_json, reader.curves(period))


def history_json(reader: Reader, period: Period) -> dict[str, Any]:
    """`energy_wh` is the whole history's, whatever the period."""
    tables = {table: list(rows_of(reader, table, period)) for table in ("days", "events", "curves")}
    return {"energy_wh": reader.energy_wh(), **tables}


def write_csv(reader: Reader, table: str, period: Period, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS[table])
    for row in rows_of(reader, table, period):
        writer.writerow(_cell(row[column]) for column in COLUMNS[table])


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run such text, and a message can begin with an instrument's words.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value

"""Moves rows into the file and out of it."""

import logging
import sqlite3
from collections.abc import Iterator, Sequence
from typing import TypeVar

from controller.history.curves import CurveRow
from controller.history.database.schema import FILE_NAME
from controller.history.records import EventRow, Point

Row = TypeVar("Row", Point, EventRow, CurveRow)

WHOLE_CURVES = "curves LEFT JOIN raw_curves USING (id)"
_CURVE_COLUMNS = [name for name in CurveRow._fields if name not in ("data", "seconds")]

log = logging.getLogger(__name__)  # reaches standard error even where no logging is set up


def select(database: sqlite3.Connection, shape: type[Row], source: str, *values: object) -> Iterator[Row]:
    """`source` is all that follows FROM. SQLite has no checksums, so a damaged row is found here."""
    for fields in database.execute(f"SELECT {', '.join(shape._fields)} FROM {source}", values):
        if (row := shape._make(fields)).is_intact():
            yield row
        else:
            log.warning("%s: row %s of %s is damaged, and is left out", FILE_NAME, row.id, source.split()[0])


def insert(database: sqlite3.Connection, table: str, rows: Sequence[Row]) -> None:
    if rows:
        database.executemany(insertion(table, rows[0]._fields), rows)


def insert_curves(database: sqlite3.Connection, curves: Sequence[CurveRow]) -> None:
    into_curves = insertion("curves", _CURVE_COLUMNS)
    into_raw_curves = insertion("raw_curves", ("id", "bytes", "data", "seconds"))
    for curve in curves:
        curve_id = database.execute(into_curves, _figures_of(curve)).lastrowid
        if curve.data is not None:
            database.execute(into_raw_curves, (curve_id, curve.raw_bytes, curve.data, curve.seconds))


def update_curve(database: sqlite3.Connection, curve: CurveRow) -> None:
    database.execute(insertion("curves", _CURVE_COLUMNS), _figures_of(curve))


def insertion(table: str, columns: Sequence[str]) -> str:
    """The statement that adds a row, or replaces the one with its key."""
    return f"REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


def _figures_of(curve: CurveRow) -> list[object]:
    return [getattr(curve, name) for name in _CURVE_COLUMNS]

"""Keeps the file small. The allowances count rows and bytes, not days, so a wrong clock deletes nothing."""

import sqlite3
from dataclasses import dataclass

from controller.history.records import SECONDS_PER_HOUR, Point, coarsen
from controller.history.schema import insert, select

OLD_POINT_SECONDS = 300
_CURVE_BYTES = "16 * points + 80"
_EVENT_BYTES = "length(CAST(message || details AS BLOB)) + 50"


@dataclass(frozen=True)
class Allowances:
    points: int = 120_960  # a fortnight of ten-second points
    curve_bytes: int = 40_000_000
    old_curve_bytes: int = 20_000_000
    routine_event_bytes: int = 12_000_000
    other_event_bytes: int = 6_000_000


def thin(database: sqlite3.Connection, allowances: Allowances) -> None:
    with database:
        _thin_points(database, allowances.points)
        _thin_curves(database, allowances.curve_bytes)
        for table, which, size, allowance in (
            ("curves", "old = 1", _CURVE_BYTES, allowances.old_curve_bytes),
            ("events", "routine = 1", _EVENT_BYTES, allowances.routine_event_bytes),
            ("events", "routine = 0", _EVENT_BYTES, allowances.other_event_bytes),
        ):
            last = _last_id_over(database, table, which, size, allowance)
            database.execute(f"DELETE FROM {table} WHERE {which} AND id <= ?", (last,))


def _thin_points(database: sqlite3.Connection, allowance: int) -> None:
    (last,) = database.execute("SELECT coalesce(max(id), 0) - ? FROM points", (allowance,)).fetchone()
    aged = select(database, Point, "points WHERE id <= ? ORDER BY id", last)
    insert(database, "old_points", coarsen(aged, OLD_POINT_SECONDS))
    database.execute("DELETE FROM points WHERE id <= ?", (last,))


def _thin_curves(database: sqlite3.Connection, allowance: int) -> None:
    """Of the curves past the allowance, keep the sweeps, a scan an hour, and scans whose findings changed."""
    last = _last_id_over(database, "curves", "old = 0", _CURVE_BYTES, allowance)
    query = "SELECT id, kind, CAST(time / ? AS INTEGER), findings FROM curves WHERE "
    newest_old = query + "old = 1 AND kind = 'scan' ORDER BY id DESC LIMIT 1"
    kept = (database.execute(newest_old, (SECONDS_PER_HOUR,)).fetchone() or ())[2:]
    aged = database.execute(query + "old = 0 AND id <= ? ORDER BY id", (SECONDS_PER_HOUR, last)).fetchall()
    for curve_id, kind, hour, findings in aged:
        if kind == "scan" and (hour, findings) == kept:
            database.execute("DELETE FROM curves WHERE id = ?", (curve_id,))
            continue
        database.execute("UPDATE curves SET old = 1 WHERE id = ?", (curve_id,))
        if kind == "scan":
            kept = (hour, findings)


def _last_id_over(database: sqlite3.Connection, table: str, which: str, size: str, allowance: int) -> int:
    """The newest of the oldest rows that must go for the rest to fit, or 0."""
    (excess,) = database.execute(
        f"SELECT total({size}) - ? FROM {table} WHERE {which}", (allowance,)
    ).fetchone()
    last = 0
    for row_id, row_bytes in database.execute(f"SELECT id, {size} FROM {table} WHERE {which} ORDER BY id"):
        if excess <= 0:
            break
        last, excess = row_id, excess - row_bytes
    return last

"""Keeps the file small. The allowances count rows and bytes, not days, so a wrong clock deletes nothing."""

import sqlite3
from dataclasses import dataclass
from typing import Self

from controller.config import Config
from controller.history.database.rows import insert, select
from controller.history.records import SECONDS_PER_HOUR, Point, coarsen

OLD_POINT_SECONDS = 300
_RECENT_CURVES_SHARE = 2 / 3  # of the room for curves; the rest holds a selection of older ones
_PAGE_BYTES, _ROW_OVERHEAD_BYTES = 4096, 20
# A row's share of its page: SQLite splits no row that fits on one, so one of 2.1 kB takes a whole page.
_ROWS_A_PAGE = f"({_PAGE_BYTES} / (bytes + {_ROW_OVERHEAD_BYTES}))"
_CURVE_BYTES = f"coalesce({_PAGE_BYTES} / nullif({_ROWS_A_PAGE}, 0), bytes + {_PAGE_BYTES // 2})"
_EVENT_BYTES = "length(CAST(message || details AS BLOB)) + 50"  # with its other columns and its indexes


@dataclass(frozen=True)
class Allowances:
    points: int = 120_960  # a fortnight of ten-second points
    curve_bytes: int = 40_000_000
    old_curve_bytes: int = 20_000_000
    routine_event_bytes: int = 12_000_000
    other_event_bytes: int = 6_000_000

    @classmethod
    def of(cls, config: Config | None) -> Self:
        if config is None:
            return cls()
        room = 1e6 * config.store.curve_megabytes
        recent = round(_RECENT_CURVES_SHARE * room)
        return cls(curve_bytes=recent, old_curve_bytes=round(room) - recent)


def thin(database: sqlite3.Connection, allowances: Allowances) -> None:
    with database:
        _thin_points(database, allowances.points)
        # The curves of an upgraded file keep their points until their key points have been taken.
        if not database.execute("SELECT 1 FROM curves WHERE NOT analyzed").fetchone():
            _thin_curves(database, allowances.curve_bytes)
            _delete_oldest(database, "raw_curves", "old = 1", _CURVE_BYTES, allowances.old_curve_bytes)
        _delete_oldest(database, "events", "routine = 1", _EVENT_BYTES, allowances.routine_event_bytes)
        _delete_oldest(database, "events", "routine = 0", _EVENT_BYTES, allowances.other_event_bytes)


def _thin_points(database: sqlite3.Connection, allowance: int) -> None:
    (last,) = database.execute("SELECT coalesce(max(id), 0) - ? FROM points", (allowance,)).fetchone()
    aged = select(database, Point, "points WHERE id <= ? ORDER BY id", last)
    insert(database, "old_points", coarsen(aged, OLD_POINT_SECONDS))
    database.execute("DELETE FROM points WHERE id <= ?", (last,))


def _thin_curves(database: sqlite3.Connection, allowance: int) -> None:
    """Past the allowance, drop the points of scans and scheduled sweeps that repeat the one before.

    That leaves one of each an hour, each whose findings changed, and every sweep that someone asked for.
    """
    last = _last_id_over(database, "raw_curves", "old = 0", _CURVE_BYTES, allowance)
    query = f"""SELECT id, CAST(time / {SECONDS_PER_HOUR} AS INTEGER), findings
        FROM raw_curves CROSS JOIN curves USING (id) WHERE """
    for routine in ("kind = 'scan'", "scheduled"):
        newest_old = database.execute(f"{query} {routine} AND old = 1 ORDER BY id DESC LIMIT 1").fetchone()
        kept = newest_old[1:] if newest_old else None
        aged = database.execute(f"{query} {routine} AND old = 0 AND id <= ? ORDER BY id", (last,)).fetchall()
        for curve_id, hour, findings in aged:
            if (hour, findings) == kept:
                database.execute("DELETE FROM raw_curves WHERE id = ?", (curve_id,))
            kept = (hour, findings)
    database.execute("UPDATE raw_curves SET old = 1 WHERE old = 0 AND id <= ?", (last,))


def _delete_oldest(database: sqlite3.Connection, table: str, which: str, size: str, allowance: int) -> None:
    last = _last_id_over(database, table, which, size, allowance)
    database.execute(f"DELETE FROM {table} WHERE {which} AND id <= ?", (last,))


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

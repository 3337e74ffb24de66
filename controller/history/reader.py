"""Questions to the history file, whether or not a daemon is writing to it."""

import errno
import math
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self

from controller.history import schema
from controller.history.clock import EARLIEST_DATE
from controller.history.records import LARGEST_FIGURE, CurveRow, EventRow, Point, worth_showing
from controller.history.schema import HistoryError
from pvmodel.errors import InputError

_LATEST = 100
_WITHIN = "time >= ? AND time < ?"
_SOUND = f"BETWEEN -{LARGEST_FIGURE} AND {LARGEST_FIGURE}"


class Day(NamedTuple):
    date: str | None  # local; None gathers all that was measured while the clock was unset
    energy_wh: float
    seconds: float  # for which there were readings


@dataclass(frozen=True)
class Period:
    """In Unix time."""

    start: float = -math.inf
    end: float = math.inf

    @classmethod
    def of_days(cls, first: date | None, last: date | None) -> Self:
        """From local midnight to local midnight, both days included."""
        return cls(
            _midnight(first) if first else -math.inf,
            _midnight(last, days_later=1) if last else math.inf,
        )


def _midnight(day: date, days_later: int = 0) -> float:
    # The ends of the calendar overflow, and no history reaches them.
    day = min(max(day, date(1970, 1, 1)), date(9998, 1, 1))
    return datetime.combine(day + timedelta(days_later), time()).timestamp()


class Reader:
    """One consistent view of the file. Rows come oldest first."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def energy_wh(self) -> float:
        """If the total is damaged, the points still add up to it."""
        total = self._database.execute(f"SELECT energy_wh FROM total WHERE energy_wh {_SOUND}").fetchone()
        return float(total[0] if total else sum(day.energy_wh for day in self.days(Period())))

    def days(self, period: Period) -> list[Day]:
        query = f"""
            SELECT CASE WHEN time >= {EARLIEST_DATE} THEN date(time, 'unixepoch', 'localtime') END AS day,
                total(energy_wh), total(seconds)
            FROM (SELECT * FROM old_points UNION ALL SELECT * FROM points)
            WHERE {_WITHIN} AND energy_wh {_SOUND} AND seconds {_SOUND} GROUP BY day ORDER BY day
        """
        return [Day(*row) for row in self._database.execute(query, (period.start, period.end))]

    def points(self, period: Period) -> Iterable[Point]:
        return chain.from_iterable(
            schema.select(
                self._database, Point, f"{table} WHERE {_WITHIN} ORDER BY id", period.start, period.end
            )
            for table in ("old_points", "points")
        )

    def points_newest_first(self) -> Iterable[Point]:
        return schema.select(self._database, Point, "points ORDER BY id DESC")

    def events(self, period: Period) -> Iterable[EventRow]:
        source = f"events WHERE {_WITHIN} ORDER BY id"
        return schema.select(self._database, EventRow, source, period.start, period.end)

    def latest_events(self) -> list[EventRow]:
        """What is worth showing of the last routine events and, however much older, the last others."""
        newest = "SELECT id FROM events WHERE routine = {} ORDER BY id DESC LIMIT ?"
        source = f"events WHERE id IN ({newest.format(0)}) OR id IN ({newest.format(1)}) ORDER BY id"
        return worth_showing(list(schema.select(self._database, EventRow, source, _LATEST, _LATEST)))

    def curves(self, period: Period) -> Iterable[CurveRow]:
        source = f"curves WHERE {_WITHIN} ORDER BY id"
        return schema.select(self._database, CurveRow, source, period.start, period.end)

    def latest_curves(self, count: int) -> list[CurveRow]:
        return list(schema.select(self._database, CurveRow, "curves ORDER BY id DESC LIMIT ?", count))[::-1]

    def curve(self, which: str) -> CurveRow:
        """By its id, or the latest."""
        which = which.strip().lower()
        if which == "latest":
            found = self.latest_curves(1)
        else:
            found = list(schema.select(self._database, CurveRow, "curves WHERE id = ?", which))
        if not found:
            raise InputError(
                f"there is no curve {which!r:.40}; `pvpeak history --csv curves` lists those stored"
            )
        return found[0]


@contextmanager
def read_history(directory: Path) -> Iterator[Reader]:
    """A history that has not begun reads as an empty one. Raises HistoryError."""
    path = directory / schema.FILE_NAME
    try:
        with closing(_connect(path)) as database:
            yield Reader(database)
    except (sqlite3.Error, HistoryError, UnicodeDecodeError) as error:
        if schema.is_damage(error):
            remedy = "The daemon sets it aside when it next starts"
            raise HistoryError(f"{path} is damaged: {error}. {remedy}") from error
        raise HistoryError(f"{path}: {error}") from error


def _connect(path: Path) -> sqlite3.Connection:
    try:
        if path.exists() and not os.access(path, os.R_OK):
            raise PermissionError(errno.EACCES, "Permission denied")
        database = schema.connect_to_read(path)
    except FileNotFoundError:
        return schema.blank()
    except OSError as error:
        raise HistoryError(f"cannot read it: {error.strerror}") from error
    try:
        database.execute("BEGIN")
        if schema.version_of(database):
            return database
    except BaseException:
        database.close()
        raise
    database.close()
    return schema.blank()

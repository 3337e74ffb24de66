"""Questions to the history file, whether or not a daemon is writing to it."""

import errno
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from controller.history.curves import CurveRow
from controller.history.database import connections, schema
from controller.history.database.rows import WHOLE_CURVES, select
from controller.history.database.schema import HistoryError
from controller.history.periods import LOCAL_DATE_SQL, Period
from controller.history.records import LARGEST_FIGURE, SECONDS_PER_HOUR, EventRow, Point, worth_showing
from pvmodel.errors import InputError
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE

DAYLIGHT_W_M2 = 20  # IEC 61724-1 counts from here up
_LATEST = 100
_INTACT = f"BETWEEN -{LARGEST_FIGURE} AND {LARGEST_FIGURE}"


class Day(NamedTuple):
    date: str | None  # local; None gathers all that was measured while the clock was unset
    energy_wh: float
    seconds: float  # for which there were readings
    irradiation_wh_m2: float | None
    # The sums of the performance ratio, over daylight in which both sensors were read:
    sensed_wh: float  # the energy
    sun_hours: float  # irradiance / 1000 W/m2 x hours
    sun_kelvin_hours: float  # the same x (temperature - 25 C)


class Reader:
    """One consistent view of the file. Rows come oldest first."""

    def __init__(self, database: sqlite3.Connection, version: int = schema.VERSION) -> None:
        self.database = database
        self.version = version

    def energy_wh(self) -> float:
        """The total since the history began or, if that is damaged, the sum of the points."""
        total = self.database.execute(f"SELECT energy_wh FROM total WHERE energy_wh {_INTACT}").fetchone()
        return float(total[0] if total else sum(day.energy_wh for day in self.days(Period())))

    def days(self, period: Period) -> list[Day]:
        sensed = f"FILTER (WHERE irradiance >= {DAYLIGHT_W_M2} AND temperature IS NOT NULL)"
        sun_hours = f"irradiance * seconds / {STC_IRRADIANCE * SECONDS_PER_HOUR}"
        query = f"""
            SELECT {LOCAL_DATE_SQL} AS day, total(energy_wh), total(seconds),
                sum(max(irradiance, 0) * seconds) / {SECONDS_PER_HOUR}, total(energy_wh) {sensed},
                total({sun_hours}) {sensed}, total({sun_hours} * (temperature - {STC_CELSIUS})) {sensed}
            FROM {all_points(period)} GROUP BY day ORDER BY day
        """
        return [Day(*row) for row in self.database.execute(query)]

    def points(self, period: Period) -> Iterable[Point]:
        return chain.from_iterable(
            select(self.database, Point, f"{table} WHERE {period.sql} ORDER BY id")
            for table in ("old_points", "points")
        )

    def points_newest_first(self) -> Iterable[Point]:
        return select(self.database, Point, "points ORDER BY id DESC")

    def events(self, period: Period) -> Iterable[EventRow]:
        return select(self.database, EventRow, f"events WHERE {period.sql} ORDER BY id")

    def latest_events(self) -> list[EventRow]:
        """What is worth showing of the last routine events and, however much older, the last others."""
        newest = "SELECT id FROM events WHERE routine = {} ORDER BY id DESC LIMIT ?"
        source = f"events WHERE id IN ({newest.format(0)}) OR id IN ({newest.format(1)}) ORDER BY id"
        return worth_showing(list(select(self.database, EventRow, source, _LATEST, _LATEST)))

    def curves(self, period: Period) -> Iterable[CurveRow]:
        return self.curves_where(f"{period.sql} ORDER BY id")

    def count_thinned_curves(self, period: Period) -> int:
        """Those that have only their figures left."""
        query = f"SELECT count(*) FROM {WHOLE_CURVES} WHERE {period.sql} AND raw_curves.id IS NULL"
        return int(self.database.execute(query).fetchone()[0])

    def latest_curves(self, count: int) -> list[CurveRow]:
        return list(self.curves_where("TRUE ORDER BY id DESC LIMIT ?", count))[::-1]

    def curves_where(self, condition: str, *values: object) -> Iterator[CurveRow]:
        """`condition` is all that follows WHERE."""
        rows = select(self.database, CurveRow, f"{WHOLE_CURVES} WHERE {condition}", *values)
        return map(CurveRow.with_key_points, rows)

    def curve(self, which: str) -> CurveRow:
        """By its id, or the latest."""
        which = which.strip().lower()
        found = self.latest_curves(1) if which == "latest" else list(self.curves_where("id = ?", which))
        if not found:
            raise InputError(
                f"there is no curve {which!r:.40}; `pvpeak history --csv curves` lists those stored"
            )
        return found[0]


def all_points(period: Period) -> str:
    """The SQL for a period's intact points, old and new, to follow FROM."""
    intact = f"{period.sql} AND energy_wh {_INTACT} AND seconds {_INTACT}"
    return f"(SELECT * FROM old_points WHERE {intact} UNION ALL SELECT * FROM points WHERE {intact})"


@contextmanager
def read_history(directory: Path) -> Iterator[Reader]:
    """Open the history to read. One that has not begun reads as empty. Raises HistoryError."""
    path = directory / schema.FILE_NAME
    try:
        with ExitStack() as stack:
            yield _open(path, stack)
    except (sqlite3.Error, HistoryError, UnicodeDecodeError) as error:
        if schema.is_damage(error):
            remedy = "The daemon sets it aside when it next starts"
            raise HistoryError(f"{path} is damaged: {error}. {remedy}") from error
        raise HistoryError(f"{path}: {error}") from error


def _open(path: Path, stack: ExitStack) -> Reader:
    try:
        if path.exists() and not os.access(path, os.R_OK):
            raise PermissionError(errno.EACCES, "Permission denied")
        database = stack.enter_context(connections.reading(path))
        version = schema.version_of(database)
    except FileNotFoundError:
        version = 0
    except OSError as error:
        raise HistoryError(f"cannot read it: {error.strerror}") from error
    if version == 0:
        return Reader(stack.enter_context(closing(schema.blank())))
    if version == 1:
        for view in schema.FORMAT_1_VIEWS:
            database.execute(f"CREATE TEMP VIEW {view}")
    return Reader(database, version)

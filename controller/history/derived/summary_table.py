"""Keeps the summaries in the file, so that ten years are as quick to show as one month.

A write marks the days that it touches as stale, and `refresh` summarizes those again.
"""

import sqlite3
import time
from datetime import date, timedelta

from controller.history.database.rows import insertion
from controller.history.derived.summaries import Summary, combine, summarize_days
from controller.history.periods import LOCAL_DATE_SQL, Period, Span
from controller.history.reader import Reader

DAYS_AT_A_TIME = 31  # a fraction of a second, so that commits and the page go on
_COLUMNS = ", ".join(Summary._fields)


def summaries(reader: Reader, span: Span, first: date = date.min, last: date = date.max) -> list[Summary]:
    """The days, weeks or months that hold any of the days from `first` to `last`."""
    first = span.first_day(first)
    if reader.version == 1:  # which has no such table
        return combine(summarize_days(reader, Period.of_days(first, last)), span)
    query = f"SELECT {_COLUMNS} FROM summaries WHERE span = ? AND date BETWEEN ? AND ? ORDER BY date"
    return list(map(Summary._make, reader.database.execute(query, (span, str(first), str(last)))))


def extent(reader: Reader) -> tuple[date, date] | None:
    """The first and the last day that have a summary, if any has."""
    if reader.version == 1:
        dates = [day.date for day in reader.days(Period()) if day.date]
    else:
        ends = "SELECT min(date) FROM summaries WHERE span = ?1 UNION ALL SELECT max(date) FROM summaries"
        dates = [day for (day,) in reader.database.execute(f"{ends} WHERE span = ?1", (Span.DAY,)) if day]
    return (date.fromisoformat(dates[0]), date.fromisoformat(dates[-1])) if dates else None


def is_catching_up(reader: Reader) -> bool:
    """Whether more days wait for their summaries than the two that a commit can touch."""
    return reader.version > 1 and bool(
        reader.database.execute("SELECT 1 FROM stale_days LIMIT 1 OFFSET 2").fetchone()
    )


def mark_stale(database: sqlite3.Connection, table: str, condition: str) -> None:
    days = f"SELECT DISTINCT {LOCAL_DATE_SQL} AS day FROM {table} WHERE {condition} AND day IS NOT NULL"
    database.execute(f"INSERT OR IGNORE INTO stale_days {days}")


def refresh(database: sqlite3.Connection) -> bool:
    """Summarize the newest stale days, with their weeks and months. Returns whether more remain."""
    _follow_time_zone(database)
    reader = Reader(database)
    newest = database.execute("SELECT date FROM stale_days ORDER BY date DESC LIMIT ?", (DAYS_AT_A_TIME,))
    days = [date.fromisoformat(day) for (day,) in newest]
    for day in days:
        _replace(database, Span.DAY, day, summarize_days(reader, Period.of_days(day, day)))
        database.execute("DELETE FROM stale_days WHERE date = ?", (str(day),))
    for span in (Span.WEEK, Span.MONTH):
        for first in {span.first_day(day) for day in days}:
            parts = summaries(reader, Span.DAY, first, span.after(first) - timedelta(1))
            _replace(database, span, first, combine(parts, span))
    return len(days) == DAYS_AT_A_TIME


def _follow_time_zone(database: sqlite3.Connection) -> None:
    """Start afresh when the days have moved, or when the file has just been upgraded."""
    zone = f"{time.tzname} {time.timezone}"
    if database.execute("SELECT zone FROM summaries_zone").fetchall() != [(zone,)]:
        database.execute("UPDATE summaries_zone SET zone = ?", (zone,))
        database.execute("DELETE FROM summaries")
        for table in ("old_points", "points", "curves"):
            mark_stale(database, table, "TRUE")


def _replace(database: sqlite3.Connection, span: Span, first: date, found: list[Summary]) -> None:
    database.execute("DELETE FROM summaries WHERE span = ? AND date = ?", (span, str(first)))
    database.executemany(insertion("summaries", ("span", *Summary._fields)), [(span, *row) for row in found])

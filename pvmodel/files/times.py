"""The time of each row of a record, from a column of seconds, time stamps, or dates and clock times."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.headings import fold, words
from pvmodel.files.table import Column, Table, printable
from pvmodel.files.vocabulary import Quantity

DAY_S = 86400.0

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = re.compile(
    r"(?P<year>\d{4})(?P<mark>[-/.]?)(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)(?:$|[ t_:,-]+)"
    r"|(?P<first>\d\d?|[a-z]{3,9})[-/. ]+(?P<second>\d\d?|[a-z]{3,9})[-/., ]+"
    r"(?P<last>\d{4}|\d\d)(?:$|[ t_,-]+)"
)
_CLOCK = re.compile(
    r"(?P<hours>\d\d?):?(?P<minutes>\d\d)(?::?(?P<seconds>\d\d))?(?P<fraction>[.,]\d+)? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_SPREADSHEET_DAYS = (25_000, 80_000)
_EPOCH_MILLISECONDS = 1e11


def time_columns(table: Table) -> list[Column]:
    """One column, a date and a clock time, or year to minute. Raises InputError if there are none."""
    by_name = {fold(column.name): column for column in table.columns if column.holds_numbers}
    if all(part in by_name for part in _CALENDAR[:4]):
        return [by_name[part] for part in _CALENDAR if part in by_name]
    stamps = [(c, _split(c.sample[0])) for c in table.columns if c.sample and not c.holds_numbers]
    dates = [column for column, (day, _) in stamps if day]
    clocks = [column for column, (_, clock) in stamps if clock]
    if clocks:
        return [clocks[0]] if clocks[0] in dates or not dates else [dates[0], clocks[0]]
    numeric = [column for column in table.columns if column.holds_numbers]
    named = [column for column in numeric if column.meaning.quantity is Quantity.TIME]
    if named or dates:
        return [max(named, key=lambda column: column.meaning.scale is not None)] if named else dates[:1]
    if numeric and not table.headings:
        return numeric[:1]
    raise InputError(f"found no column of time; head one seconds, or give time stamps. {table.listing()}")


def row_seconds(tables: list[Table], decimal: str | None = None) -> Floats:
    """Seconds on one clock for all the rows of tables that share a header. NaN where there is no time."""
    columns = time_columns(tables[0])
    parts = [[table.columns[column.number - 1] for column in columns] for table in tables]
    if not columns[0].holds_numbers:
        stamps = (" ".join(row) for part in parts for row in zip(*(c.cells() for c in part), strict=True))
        return _from_stamps(stamps)
    values = [
        np.concatenate(
            [table.numbers(part[at], decimal, 1.0) for table, part in zip(tables, parts, strict=True)]
        )
        for at in range(len(columns))
    ]
    if len(values) == 1:
        return values[0] * _seconds_per_unit(columns[0], values[0])
    days = np.array([_ordinal(*map(int, day)) for day in np.nan_to_num(np.transpose(values[:3])).tolist()])
    return np.asarray(days * DAY_S + sum(part * 60.0 ** (2 - at) for at, part in enumerate(values[3:])))


def in_time_order(seconds: Floats, *readings: Floats) -> list[Floats]:
    """Seconds from 0 and their readings, without incomplete rows or repeats of a time."""
    rows = np.flatnonzero(np.isfinite([seconds, *readings]).all(axis=0))
    from_start = seconds[rows] - seconds[rows].min(initial=np.inf)
    from_start, firsts = np.unique(from_start, return_index=True)
    rows = rows[firsts]
    if len(rows) < 2:
        raise InputError("a record needs at least two complete rows, at different times")
    return [from_start, *(values[rows] for values in readings)]


def _seconds_per_unit(column: Column, values: Floats) -> float:
    if column.meaning.quantity is Quantity.TIME and column.meaning.scale:
        return column.meaning.scale
    known = values[np.isfinite(values)]
    if known.size < 2:
        return 1.0
    if known.min() > _EPOCH_MILLISECONDS:
        return 1e-3
    dated = not {"date", "datum", "fecha", "datetime", "timestamp"}.isdisjoint(words(column.name))
    fine_steps = np.median(np.abs(np.diff(known))) < (1 if dated else 0.05)
    low, high = _SPREADSHEET_DAYS
    return DAY_S if fine_steps and low < known.min() and known.max() < high else 1.0


def _split(stamp: str) -> tuple[re.Match[str] | None, re.Match[str] | None]:
    text = stamp[:80].strip().lower()
    day = _DATE.match(text)
    clock = _CLOCK.fullmatch(text[day.end() :].strip() if day else text)
    return day, clock if day or ":" in text else None


def _from_stamps(stamps: Iterable[str]) -> Floats:
    days: dict[str, tuple[float, float]] = {}
    rows = []
    for day, clock in map(_split, stamps):
        if day and day[0] not in days:
            days[day[0]] = _ordinals(day)
        seconds = _clock_seconds(clock) if clock else 0.0 if day and day.end() == len(day.string) else np.nan
        rows.append((*(days[day[0]] if day else (np.nan, np.nan)), seconds))
    day_first, month_first, clock_s = np.array(rows).T
    if not days:  # clock times alone start again at midnight
        known = np.isfinite(clock_s)
        clock_s[known] = np.unwrap(clock_s[known], period=DAY_S, discont=0.5 * DAY_S)
        return np.asarray(clock_s)
    readings = [ordinals * DAY_S + clock_s for ordinals in (day_first, month_first)]
    if not any(np.isfinite(reading).any() for reading in readings):
        raise InputError(f"cannot read dates like {printable(next(iter(days)))}; write them as 2024-12-31")
    # 01/02 and 02/02 are a day apart or a month apart. The right order reads more rows, and spans less.
    return np.asarray(min(readings, key=lambda s: (np.isnan(s).sum(), np.fmax.reduce(s) - np.fmin.reduce(s))))


def _ordinals(day: re.Match[str]) -> tuple[float, float]:
    """The day's number if days come before months, and if they come after."""
    if day["year"]:
        ordinal = _ordinal(int(day["year"]), int(day["month"]), int(day["day"]))
        return ordinal, ordinal
    year = int(day["last"]) + (2000 if len(day["last"]) == 2 else 0)
    first, second = (
        int(part) if part.isdecimal() else _MONTHS.index(part[:3]) + 1 if part[:3] in _MONTHS else 0
        for part in (day["first"], day["second"])
    )
    day_first, month_first = _ordinal(year, second, first), _ordinal(year, first, second)
    if day["first"].isalpha():
        return month_first, month_first
    return day_first, day_first if day["second"].isalpha() else month_first


def _ordinal(year: int, month: int, day: int) -> float:
    """Days from 2000, which keeps microseconds within a float's reach."""
    try:
        return float((date(year, month, day) - date(2000, 1, 1)).days)
    except (ValueError, OverflowError):
        return np.nan


def _clock_seconds(clock: re.Match[str]) -> float:
    hours, minutes = int(clock["hours"]), int(clock["minutes"])
    fraction = float(clock["fraction"].replace(",", ".")) if clock["fraction"] else 0.0
    if fraction and not clock["seconds"]:  # a spreadsheet's minutes and seconds, 36:18.2
        return 60 * hours + minutes + fraction
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] == "pm")
    ahead = 60 * int(clock["zone_hours"] or 0) + int(clock["zone_minutes"] or 0)
    minutes += ahead if clock["sign"] == "-" else -ahead
    return 3600 * hours + 60 * minutes + int(clock["seconds"] or 0) + fraction

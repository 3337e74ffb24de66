"""Stretches of time, and the local days, weeks and months that divide them."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from enum import StrEnum, auto
from typing import Self

from controller.history.clock import EARLIEST_DATE

LOCAL_DATE_SQL = f"CASE WHEN time >= {EARLIEST_DATE} THEN date(time, 'unixepoch', 'localtime') END"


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

    @property
    def seconds(self) -> float:
        return self.end - self.start

    @property
    def sql(self) -> str:
        """The condition on a row's time. An open end is left out, so that SQLite need not sort by it."""
        bounds = [(">=", self.start), ("<", self.end)]
        return " AND ".join(f"time {sign} {end!r}" for sign, end in bounds if math.isfinite(end)) or "TRUE"


def _midnight(day: date, days_later: int = 0) -> float:
    # The ends of the calendar overflow, and no history reaches them.
    day = min(max(day, date(1970, 1, 1)), date(9998, 1, 1))
    return datetime.combine(day + timedelta(days_later), time()).timestamp()


class Span(StrEnum):
    DAY = auto()
    WEEK = auto()
    MONTH = auto()

    @classmethod
    def finest(cls, first: date, last: date, most: int) -> "Span":
        """The shortest span that divides these days into about `most` parts at most."""
        days = (last - first).days + 1
        return cls.DAY if days <= most else cls.WEEK if days <= 7 * most else cls.MONTH

    def first_day(self, day: date) -> date:
        """The start of the day, week or month that holds `day`. Weeks begin on Monday."""
        return day - timedelta({Span.DAY: 0, Span.WEEK: day.weekday(), Span.MONTH: day.day - 1}[self])

    def after(self, day: date) -> date:
        """The start of the next one."""
        longest = {Span.DAY: 1, Span.WEEK: 7, Span.MONTH: 31}[self]
        return self.first_day(self.first_day(day) + timedelta(longest))

"""What a view is asked, and the words for time that all views share."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from controller.core.settings import CoreSettings
from controller.history.derived.summary_table import extent
from controller.history.export import iso_time
from controller.history.reader import Reader

Answer = dict[str, Any]
_FIRST_YEAR, _LAST_YEAR = 1970, 9000
_MOST_DAYS = 36_525


class BadQuery(ValueError):
    """The message says what is wrong, and is fit to show."""


@dataclass(frozen=True)
class Query:
    parameters: Mapping[str, str]
    now: float
    settings: CoreSettings | None = None
    active_findings: tuple[dict[str, Any], ...] = ()

    @property
    def today(self) -> date:
        return date.fromtimestamp(self.now)

    def day(self, default: date) -> date:
        try:
            day = date.fromisoformat(self.parameters.get("date", str(default)))
        except ValueError:
            raise BadQuery("date should be written YYYY-MM-DD.") from None
        if not _FIRST_YEAR <= day.year <= _LAST_YEAR:
            raise BadQuery(f"date should be between the years {_FIRST_YEAR} and {_LAST_YEAR}.")
        return day

    def number(self, name: str, most: int) -> int | None:
        if (text := self.parameters.get(name)) is None:
            return None
        if not (text.isdecimal() and len(text) <= len(str(most)) and 1 <= int(text) <= most):
            raise BadQuery(f"{name} should be a whole number from 1 to {most}.")
        return int(text)

    def stored_days(self, reader: Reader) -> tuple[date, date]:
        """The first and the last; today, in an empty history."""
        return extent(reader) or (self.today, self.today)

    def range(self, reader: Reader) -> tuple[date, date, Answer]:
        """The `days` up to `date`, by default all that are stored; and the same for the page's controls."""
        earliest, latest = self.stored_days(reader)
        last, days = self.day(latest), self.number("days", _MOST_DAYS)
        first = min(max(last - timedelta(days - 1), earliest) if days else earliest, last)
        ends = {"first": first, "last": last, "earliest": earliest, "latest": latest}
        return first, last, {name: str(day) for name, day in ends.items()}


def local_time(unix_time: float | None) -> str | None:
    """Such as 2026-06-01T12:00:05. None if the clock was unset."""
    stamp = None if unix_time is None else iso_time(unix_time)
    return stamp and stamp[: len("YYYY-MM-DDTHH:MM:SS")]

"""Fills a store with years of rows, by repeating a simulated week through the real writer and thinning."""

from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from controller.config import Config
from controller.history.database.schema import FILE_NAME
from controller.history.periods import Period
from controller.history.records import SECONDS_PER_DAY
from controller.history.writing.backlog import Backlog
from controller.history.writing.meter import POINT_SECONDS
from controller.history.writing.thinning import Allowances
from controller.history.writing.writer import Writer
from pvpeak.simulation.demo.plant import UNIX_TIME
from pvpeak.simulation.demo.weeks import demo_days

DETAILED_DAYS = round(Allowances().points * POINT_SECONDS / SECONDS_PER_DAY) + 1
_DAYS_WITH_CURVE_POINTS = (
    1000  # more than the allowance holds. Older ones are written as thinning leaves them
)
_THINNED_EVERY_DAYS = 92
_WEEK_ENDS = date(2025, 3, 28)


def in_full_detail(rows: Backlog) -> Backlog:
    """Split each point into the short ones that the daemon stores."""
    points = [
        point._replace(
            time=point.time + offset,
            seconds=POINT_SECONDS,
            energy_wh=point.energy_wh * POINT_SECONDS / point.seconds,
        )
        for point in rows.points
        for offset in range(0, round(point.seconds), round(POINT_SECONDS))
    ]
    return replace(rows, points=points)


def simulated_week(config: Config, sweep_interval_s: int) -> list[Backlog]:
    """With a shadow, a finding and a fault. Each day's times count from its midnight."""
    end = Period.of_days(_WEEK_ENDS, _WEEK_ENDS).end
    days = demo_days(config, end - 1, days=6, sweep_interval_s=sweep_interval_s)
    return [rows.shifted(-Period.of_days(day, day).start) for day, rows in days]


def write_days(folder: Path, week: list[Backlog], days: int, now: float, detailed_days: int) -> None:
    """Store this many days up to `now`. Stores of any length end with the same rows."""
    today = date.fromtimestamp(now)
    with closing(Writer(folder / FILE_NAME, on_set_aside=print)) as writer:
        for days_ago in range(days - 1, -1, -1):
            day = today - timedelta(days_ago)
            rows = week[-1 - days_ago % len(week)].shifted(Period.of_days(day, day).start)
            if days_ago < detailed_days:
                rows = in_full_detail(rows)
            if days_ago > _DAYS_WITH_CURVE_POINTS:
                rows.curves = [curve._replace(data=None, seconds=None) for curve in rows.curves]
            writer.write(rows if days_ago else _before(rows, now), 0.0, UNIX_TIME)
            if days_ago % _THINNED_EVERY_DAYS == 0:
                while writer.catch_up():
                    pass
                writer.thin(Allowances())


def _before(rows: Backlog, now: float) -> Backlog:
    return Backlog(
        [point for point in rows.points if point.time + point.seconds < now],
        [event for event in rows.events if event.time < now],
        [curve for curve in rows.curves if curve.time < now],
    )

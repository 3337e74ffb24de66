"""Energy by day, month or year."""

from datetime import date, timedelta
from itertools import groupby

from controller.history.derived.performance import performance_ratio
from controller.history.derived.summaries import Summary, totalled
from controller.history.derived.summary_table import summaries
from controller.history.periods import Span
from controller.history.reader import Reader
from controller.history.records import SECONDS_PER_HOUR
from controller.outputs.web.views.query import Answer, BadQuery, Query


def energy(reader: Reader, query: Query) -> Answer:
    """The days of the month of `date`, the months of its year, or all years. Empty ones are included."""
    earliest, latest = query.stored_days(reader)
    day = query.day(latest)
    match query.parameters.get("by", "day"):
        case "day":
            first = Span.MONTH.first_day(day)
            starts = [first + timedelta(days) for days in range((Span.MONTH.after(day) - first).days)]
            rows = summaries(reader, Span.DAY, first, starts[-1])
        case "month":
            starts = [date(day.year, month, 1) for month in range(1, 13)]
            rows = summaries(reader, Span.MONTH, starts[0], date(day.year, 12, 31))
        case "year":
            starts = [date(year, 1, 1) for year in range(earliest.year, latest.year + 1)]
            years = groupby(summaries(reader, Span.MONTH), lambda month: month.date[:4])
            rows = [totalled(f"{year}-01-01", list(months)) for year, months in years]
        case _:
            raise BadQuery("by should be day, month or year.")
    by_date = {row.date: row for row in rows}
    return {
        "date": str(day),
        "earliest": str(earliest),
        "latest": str(latest),
        "bars": [totals(by_date.get(str(start), Summary(str(start))), query) for start in starts],
        "total": totals(totalled(str(starts[0]), rows), query),
    }


def totals(row: Summary, query: Query) -> Answer:
    return {
        "date": row.date,
        "energy_wh": row.energy_wh if row.seconds else None,
        "hours": row.seconds / SECONDS_PER_HOUR,
        "irradiation_wh_m2": row.irradiation_wh_m2,
        "performance_ratio": performance_ratio(row, query.settings),
    }

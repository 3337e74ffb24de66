"""One day's power, irradiance and temperature, with its searches, faults and gaps."""

from datetime import datetime, time

from controller.core.messages import EventKind
from controller.history.database.rows import select
from controller.history.derived.gaps import gaps
from controller.history.derived.summaries import Summary
from controller.history.derived.summary_table import summaries
from controller.history.periods import Period, Span
from controller.history.reader import Reader, all_points
from controller.history.records import SECONDS_PER_HOUR, EventRow
from controller.outputs.web.views.energy import totals
from controller.outputs.web.views.query import Answer, Query, local_time

SLOT_S = 120  # about one for each pixel, and shorter than any gap
MOST_EVENTS = 60


def power(reader: Reader, query: Query) -> Answer:
    """Each `at` is in seconds from midnight. With summer time, it can differ from the clock."""
    day = query.day(query.stored_days(reader)[1])
    period = Period.of_days(day, day)

    def place(unix_time: float) -> Answer:
        return {"at": round(unix_time - period.start), "time": local_time(unix_time)}

    slots = _slots(reader, period)
    missing = gaps((slot[:2] for slot in slots), Period(period.start, min(period.end, query.now)))
    ticks = [datetime.combine(day, time(hour)) for hour in range(24)]
    return {
        "total": totals(next(iter(summaries(reader, Span.DAY, day, day)), Summary(str(day))), query),
        "seconds": period.end - period.start,
        "ticks": [place(tick.timestamp()) for tick in ticks],
        "points": [
            place(start) | {"watts": watts, "irradiance": irradiance, "temperature": temperature}
            for start, _, watts, irradiance, temperature in slots
        ],
        "gaps": [{"start": place(gap.start), "end": place(gap.end)} for gap in missing],
        "searches": [round(start - period.start) for start in _searches(reader, period)],
        "events": [
            place(event.time) | {"kind": event.kind, "message": event.message}
            for event in _notable_events(reader, period)
        ],
    }


def _slots(reader: Reader, period: Period) -> list[tuple[float, float, float, float | None, float | None]]:
    """The start, end, mean power, irradiance and temperature of each slot that has readings."""
    query = f"""
        SELECT min(time), max(time + seconds), {SECONDS_PER_HOUR} * total(energy_wh) / total(seconds),
            round(avg(irradiance), 1), round(avg(temperature), 1)
        FROM {all_points(period)} GROUP BY CAST(time / {SLOT_S} AS INTEGER) ORDER BY 1
    """
    return reader.database.execute(query).fetchall()


def _searches(reader: Reader, period: Period) -> list[float]:
    """The first in each slot."""
    query = f"""SELECT min(time) FROM events WHERE {period.sql} AND kind = ?
        GROUP BY CAST(time / {SLOT_S} AS INTEGER)"""
    return [start for (start,) in reader.database.execute(query, (EventKind.SEARCH_DONE,))]


def _notable_events(reader: Reader, period: Period) -> list[EventRow]:
    """Faults come first, if there is no room for all."""
    source = f"events WHERE {period.sql} AND NOT routine ORDER BY kind = ? DESC, id DESC LIMIT ?"
    events = select(reader.database, EventRow, source, EventKind.FAULT, MOST_EVENTS)
    return sorted(events, key=lambda event: event.time)

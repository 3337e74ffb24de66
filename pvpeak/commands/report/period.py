"""The report on a period of the history."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

from controller.config import Config
from controller.core.messages import EventKind
from controller.daemon.store.folder import store_directory
from controller.history.clock import EARLIEST_DATE
from controller.history.database.rows import select
from controller.history.derived import trends
from controller.history.derived.episodes import Episode, curve_showing, episodes, finding_kinds, titled
from controller.history.derived.gaps import gaps
from controller.history.derived.performance import performance_ratio
from controller.history.derived.summaries import Summary, combine, summarize_days, totalled
from controller.history.periods import Period, Span
from controller.history.reader import Reader, all_points, read_history
from controller.history.records import EventRow
from pvpeak.commands.report import plots
from pvpeak.commands.report.document import Heading, write_document

MOST_LISTED = 12  # gaps, faults, or times of one finding
_MOST_BARS = 92
_MOST_EMPTY_DAYS = 366  # at each end of a plot: `--since 1900-01-01` should leave room for the data
_MOST_DAYS_LISTED, _MOST_MONTHS_LISTED = 14, 24
_EXPLAINS_A_GAP = {"stopped": "pvpeak was stopped.", "offline": "The instrument was offline."}
_EXPLAINED_WITHIN_S = 600  # of a gap's start, which a thinned point may misplace by minutes
_BEFORE_THE_HISTORY = "The history had not begun."
_NO_CLEAN_STOP = "pvpeak ended without stopping, as in a power cut."
_CONNECTED = "Connected to "


@dataclass(frozen=True)
class _FindingRecord:
    """One kind of finding, over the period."""

    finding: dict[str, Any]  # as it was last raised or, if it never was, last seen
    time: float  # of that
    episodes: list[Episode]  # newest first; none if only sweeps showed it
    sweeps: int  # that showed it
    plot: str | None


def write_period_report(
    path: Path, heading: Heading, config: Config, first: date | None, last: date | None
) -> None:
    """An end that is None is that of the history."""
    period = Period.of_days(first, last)
    with read_history(store_directory(config)) as reader:
        # From the rows, since the stored summaries can be minutes behind, or in another time zone.
        days = summarize_days(reader, period)
        curves = f"SELECT kind, count(*) FROM curves WHERE {period.sql} GROUP BY kind"
        contents = {
            "first": first or (days[0].date if days else None),
            "last": last or (days[-1].date if days else None),
            "format": reader.version,
            "instruments": _instruments(reader, period),
            "undated_wh": sum(day.energy_wh for day in reader.days(Period(end=EARLIEST_DATE))),
            "gaps": _gaps(reader, period),
            "curves": dict(reader.database.execute(curves)),
            "findings": _findings(reader, period),
            "faults": _events(reader, period, EventKind.FAULT)[::-1],
        }
    contents |= {"energy": None, "trends": None}
    if days:
        axis = _axis(days, first, last)
        contents["energy"] = _energy(days, axis, config) if any(day.seconds for day in days) else None
        contents["trends"] = _trends(days, axis, config)
    write_document(path, "period.html", heading, config=config, most_listed=MOST_LISTED, **contents)


def _ends(days: Sequence[Summary]) -> tuple[date, date]:
    return date.fromisoformat(days[0].date), date.fromisoformat(days[-1].date)


def _axis(days: Sequence[Summary], first: date | None, last: date | None) -> plots.Days:
    """The days that were asked for, as far as they have passed, so that the empty ones show."""
    earliest, latest = _ends(days)
    reach = timedelta(_MOST_EMPTY_DAYS)
    return max(first or earliest, earliest - reach), min(
        last or latest, latest + reach, max(latest, date.today())
    )


def _energy(days: Sequence[Summary], axis: plots.Days, config: Config) -> dict[str, Any]:
    total, span = totalled(days[0].date, days), Span.finest(*axis, _MOST_BARS)
    return {
        "total": total,
        "ratio": performance_ratio(total, config),
        "ratio_error": trends.performance_ratio_error(config),
        "rows": [(name, row, performance_ratio(row, config)) for name, row in _table_rows(days)],
        "plot": plots.energy_plot(combine(days, span), span, axis),
    }


def _table_rows(days: Sequence[Summary]) -> list[tuple[str, Summary]]:
    """Totals by day, month or year, each under that much of its date."""
    months = {day.date[: len("YYYY-MM")] for day in days}
    form = "YYYY-MM-DD" if len(days) <= _MOST_DAYS_LISTED else "YYYY-MM"
    letters = len(form if len(months) <= _MOST_MONTHS_LISTED else "YYYY")
    return [(name, totalled(name, list(run))) for name, run in groupby(days, lambda day: day.date[:letters])]


def _trends(days: Sequence[Summary], axis: plots.Days, config: Config) -> dict[str, Any]:
    def source(span: Span, first: date, last: date) -> list[Summary]:
        return combine([day for day in days if str(span.first_day(first)) <= day.date <= str(last)], span)

    found = trends.trends(source, *_ends(days), config)
    # Two abreast, but for the first of an odd number.
    widths = [1.0] * (len(found.series) % 2) + [0.5] * len(found.series)
    return {
        "found": found,
        "latest": next((day for day in reversed(days) if day.stc_p_mp), None),
        "plots": [
            (series.title, width, plots.trend_plot(series, found, axis, width))
            for series, width in zip(found.series, widths, strict=False)
        ],
        "shade_plot": plots.shade_plot(combine(days, found.span), found.span, axis),
    }


def _events(reader: Reader, period: Period, *kinds: str) -> list[EventRow]:
    source = f"events WHERE {period.sql} AND kind IN ({', '.join('?' * len(kinds))}) ORDER BY id"
    return list(select(reader.database, EventRow, source, *kinds))


def _instruments(reader: Reader, period: Period) -> list[str]:
    """By their own names: the one that was connected when the period began, and any that followed."""
    connections = _events(reader, Period(end=period.start), "online")[-1:] if period.start > 0 else []
    connections += _events(reader, period, "online")
    return list(
        dict.fromkeys(each.message.removeprefix(_CONNECTED).removesuffix(".") for each in connections)
    )


def _gaps(reader: Reader, period: Period) -> dict[str, Any] | None:
    """The time without readings. Where the period has no end of its own, the readings give it one."""
    points = all_points(Period(max(period.start, EARLIEST_DATE), period.end))
    first, last = reader.database.execute(f"SELECT min(time), max(time + seconds) FROM {points}").fetchone()
    if first is None:
        return None
    whole = Period(
        period.start if math.isfinite(period.start) else first,
        max(min(period.end, time.time()), last) if math.isfinite(period.end) else last,
    )
    found = list(
        gaps(reader.database.execute(f"SELECT time, time + seconds FROM {points} ORDER BY time"), whole)
    )
    longest = sorted(found, key=lambda gap: gap.seconds)[-MOST_LISTED:]
    return {
        "count": len(found),
        "seconds": (seconds := sum(gap.seconds for gap in found)),
        "share": seconds / whole.seconds,
        "longest": [(gap, _cause(reader, gap)) for gap in sorted(longest, key=lambda gap: gap.start)],
    }


def _cause(reader: Reader, gap: Period) -> str:
    near = Period(gap.start - _EXPLAINED_WITHIN_S, min(gap.start + _EXPLAINED_WITHIN_S, gap.end))
    events = _events(reader, near, *_EXPLAINS_A_GAP)
    if events:
        return _EXPLAINS_A_GAP[events[-1].kind]
    if not reader.database.execute(f"SELECT 1 FROM {all_points(Period(end=gap.start))} LIMIT 1").fetchone():
        return _BEFORE_THE_HISTORY
    # A gap that began before the period has its cause there.
    earlier = _events(reader, Period(end=gap.start), "started", "online", *_EXPLAINS_A_GAP)[-1:]
    if earlier and earlier[0].kind in _EXPLAINS_A_GAP:
        return _EXPLAINS_A_GAP[earlier[0].kind]
    return _NO_CLEAN_STOP if _events(reader, gap, "started") else "Not recorded."


def _findings(reader: Reader, period: Period) -> list[_FindingRecord]:
    """Each kind that was active at any time in the period, or that a sweep showed, from the latest."""
    sweeps = Counter[str]()
    query = f"SELECT findings, count(*) FROM curves WHERE {period.sql} AND kind = 'sweep' GROUP BY findings"
    for kinds, count in reader.database.execute(query):
        sweeps.update(dict.fromkeys(str(kinds).split(), count))
    records = (
        _record(reader, period, kind, sweeps[kind]) for kind in sorted({*finding_kinds(reader), *sweeps})
    )
    return sorted(filter(None, records), key=lambda record: record.time, reverse=True)


def _record(reader: Reader, period: Period, kind: str, sweeps: int) -> _FindingRecord | None:
    within = [
        episode
        for episode in episodes(reader, kind)
        if episode.since < period.end and (episode.until is None or episode.until >= period.start)
    ]
    if within:
        finding, seen_at = within[0].finding(), within[0].since
        curve = curve_showing(reader, kind, seen_at)
    else:
        showing = f"{period.sql} AND kind = 'sweep' AND instr(findings, ?) ORDER BY id DESC LIMIT 1"
        if not (sweeps and (curve := next(reader.curves_where(showing, kind), None))):
            return None
        finding = titled(
            next((each for each in curve.full_findings() if each["kind"] == kind), {"kind": kind})
        )
        seen_at = curve.time
    plot = plots.finding_plot(curve, finding) if curve and curve.data else None
    return _FindingRecord(finding, seen_at, within, sweeps, plot)

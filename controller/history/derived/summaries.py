"""Reduces the rows of a day, week or month to one: energy, key points and when there was shade."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import groupby
from statistics import fmean, median
from typing import Any, NamedTuple

from controller.diagnosis.curve.context import DIM_SUNS
from controller.diagnosis.curve.findings import Kind
from controller.history.clock import EARLIEST_DATE
from controller.history.periods import LOCAL_DATE_SQL, Period, Span
from controller.history.reader import Day, Reader
from controller.history.records import SECONDS_PER_DAY, parse_object
from pvmodel.translation import STC_IRRADIANCE

SHADE_SLOTS = 48  # half hours
NOT_SEEN = "."
ALWAYS_SHADED = 9
_UNEVEN = (Kind.STEPS, Kind.HOTSPOT_RISK, Kind.PERSISTENT_MISMATCH)  # findings that part of the array is weak


class Summary(NamedTuple):
    date: str  # of its first day
    # As in `Day`:
    energy_wh: float = 0.0
    seconds: float = 0.0
    irradiation_wh_m2: float | None = None
    sensed_wh: float = 0.0
    sun_hours: float = 0.0
    sun_kelvin_hours: float = 0.0
    # As measured, each from the day's curve with the most power that has it. A periodic scan lacks Isc.
    p_mp: float | None = None
    i_sc: float | None = None
    v_oc: float | None = None
    fill_factor: float | None = None
    # Medians of the curves that were translated to STC:
    stc_curves: int = 0
    stc_p_mp: float | None = None
    stc_i_sc: float | None = None
    stc_v_oc: float | None = None
    stc_fill_factor: float | None = None
    stc_uncertainty: float | None = None
    # For each half hour, how often searches and curves saw uneven irradiance: a digit, or NOT_SEEN.
    shade: str = NOT_SEEN * SHADE_SLOTS


_SUMS = (*Day._fields[1:], "stc_curves")
_MEASURED = ("p_mp", "i_sc", "v_oc", "fill_factor")
_AT_STC = ("stc_p_mp", "stc_i_sc", "stc_v_oc", "stc_fill_factor", "stc_uncertainty")


def summarize_days(reader: Reader, period: Period) -> list[Summary]:
    """One summary for each local day on which anything was stored."""
    fields = defaultdict[str | None, dict[str, Any]](dict)
    for day in reader.days(period):
        fields[day.date] |= {name: getattr(day, name) for name in Day._fields[1:]}
    for found in (_best_curves(reader, period), _at_stc(reader, period), _shade(reader, period)):
        for day_date, figures in found:
            fields[day_date] |= figures
    return sorted(Summary(day, **figures) for day, figures in fields.items() if day)


def combine(days: Sequence[Summary], span: Span) -> list[Summary]:
    """Join days, which are in order, into weeks or months. A day counts once, however many its curves."""
    runs = groupby(days, lambda day: span.first_day(date.fromisoformat(day.date)))
    return [_combined(first.isoformat(), list(run)) for first, run in runs]


def totalled(first_day: str, parts: Sequence[Summary]) -> Summary:
    """Add up the energy and whatever else adds, and leave the rest empty."""
    return Summary(first_day, **_reduced(parts, _SUMS, sum))


def _combined(first_day: str, days: Sequence[Summary]) -> Summary:
    slots = zip(*(day.shade for day in days), strict=True)
    seen = ([int(mark) / ALWAYS_SHADED for mark in slot if mark != NOT_SEEN] for slot in slots)
    shade = "".join(_shade_mark(fmean(shares)) if shares else NOT_SEEN for shares in seen)
    return totalled(first_day, days)._replace(**_reduced(days, _MEASURED + _AT_STC, median), shade=shade)


def _reduced(parts: Sequence[Summary], names: Sequence[str], reduce: Callable[..., Any]) -> dict[str, Any]:
    """Each of these fields, over the parts that have it."""
    known = {name: [value for part in parts if (value := getattr(part, name)) is not None] for name in names}
    return {name: reduce(values) for name, values in known.items() if values}


def _best_curves(reader: Reader, period: Period) -> Iterable[tuple[str, dict[str, Any]]]:
    if reader.version == 1:  # which stored no key points, so they are worked out as each curve is read
        rows: Iterable[Sequence[Any]] = (
            (date.fromtimestamp(curve.time).isoformat(), *(getattr(curve, name) for name in _MEASURED))
            for curve in reader.curves(period)
            if curve.p_mp is not None and curve.time >= EARLIEST_DATE
        )
    else:
        query = f"""SELECT {LOCAL_DATE_SQL}, {", ".join(_MEASURED)} FROM curves
            WHERE {period.sql} AND typeof(p_mp) = 'real' ORDER BY time"""
        rows = reader.database.execute(query)
    for day, curves in groupby(rows, lambda row: row[0]):
        for _, *figures in sorted(curves, key=lambda row: row[1]):  # so each overrides the weaker ones
            yield day, {name: each for name, each in zip(_MEASURED, figures, strict=True) if each is not None}


def _at_stc(reader: Reader, period: Period) -> Iterable[tuple[str, dict[str, Any]]]:
    query = f"""SELECT {LOCAL_DATE_SQL}, kind, analysis FROM curves
        WHERE {period.sql} AND instr(analysis, '"stc":') ORDER BY time"""
    for day, rows in groupby(reader.database.execute(query), lambda row: row[0]):
        by_kind = defaultdict[str, list[Summary]](list)
        for _, kind, analysis in rows:
            if stc := parse_object(analysis).get("stc"):
                by_kind[kind].append(_of_one_curve(day, stc))
        # A scan has few points, and nothing shows whether the irradiance held still.
        curves = by_kind["sweep"] or by_kind["scan"]
        yield day, _reduced(curves, _AT_STC, median) | {"stc_curves": len(curves)}


def _of_one_curve(day: str, stc: dict[str, Any]) -> Summary:
    p_mp, i_sc, v_oc = (stc.get(name) for name in ("p_mp", "i_sc", "v_oc"))
    return Summary(
        day,
        stc_p_mp=p_mp,
        stc_i_sc=i_sc,
        stc_v_oc=v_oc,
        stc_fill_factor=p_mp / (i_sc * v_oc) if p_mp and i_sc and v_oc else None,
        stc_uncertainty=stc.get("uncertainty"),
    )


def _shade(reader: Reader, period: Period) -> Iterable[tuple[str, dict[str, Any]]]:
    """Searches and curves each have a vote, but for curves too dim or unsteady to show steps."""
    slot_s = SECONDS_PER_DAY // SHADE_SLOTS
    uneven = " OR ".join(f"instr(findings, '{kind}')" for kind in _UNEVEN)
    query = f"""
        SELECT {LOCAL_DATE_SQL} AS day,
            strftime('%s', time, 'unixepoch', 'localtime') % {SECONDS_PER_DAY} / {slot_s} AS slot, avg(shaded)
        FROM (
            SELECT time, CASE
                WHEN kind = 'shade' OR instr(details, '"shaded": true') THEN 1
                WHEN kind = 'shade_cleared' OR instr(details, '"shaded": false') THEN 0
            END AS shaded FROM events WHERE {period.sql} AND kind IN ('shade', 'shade_cleared', 'search_done')
            UNION ALL
            SELECT time, {uneven} OR instr(analysis, '"steps":true') FROM curves
            WHERE {period.sql} AND steady IS NOT 0 AND (irradiance < {DIM_SUNS * STC_IRRADIANCE}) IS NOT TRUE
        )
        WHERE shaded IS NOT NULL GROUP BY day, slot ORDER BY day
    """
    for day, rows in groupby(reader.database.execute(query), lambda row: row[0]):
        marks = {slot: _shade_mark(share) for _, slot, share in rows}
        yield day, {"shade": "".join(marks.get(slot, NOT_SEEN) for slot in range(SHADE_SLOTS))}


def _shade_mark(share: float) -> str:
    return str(round(ALWAYS_SHADED * share))

"""How the array's figures moved over a period, with their uncertainty. For the page and the report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median
from typing import NamedTuple

from controller.core.settings import CoreSettings
from controller.history.derived.performance import performance_ratio
from controller.history.derived.summaries import Summary
from controller.history.periods import Span

Source = Callable[[Span, date, date], list[Summary]]
"""Gives the days, weeks or months that hold any of the days from a first to a last."""

MOST_POINTS = 125  # so that ten years are drawn by month
COMPARED_DAYS = 14  # at each end of a period: long enough to hold some clear days
LEAST_DAYS_FOR_A_RATE = 730  # in less, the seasons pass for ageing
_Z_95 = 1.96


class Series(NamedTuple):
    title: str
    unit: str
    values: list[float | None]
    uncertainties: list[float | None]  # at 95 %, in the same unit
    rated: float | None = None


class YearlyRate(NamedTuple):
    """Shares a year: the median, and its 95 % interval."""

    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Trends:
    span: Span
    dates: list[str]
    series: list[Series]
    change: float | None  # of the power at STC, as a share
    yearly_rate: YearlyRate | None
    missing: list[str]  # sentences

    @property
    def conclusions(self) -> list[str]:
        sentences = []
        if rate := self.yearly_rate:
            sentences.append(
                f"Power at STC changes by {100 * rate.median:+.2f} % a year (95 %: {100 * rate.low:+.2f} to "
                f"{100 * rate.high:+.2f}), comparing each month with the same month a year later. "
                "Any drift of the sensors is in that figure."
            )
        if self.change is not None:
            sentences.append(
                f"Power at STC changed by {100 * self.change:+.1f} % from the first {COMPARED_DAYS} days to "
                f"the last {COMPARED_DAYS}. Dirt, the season and a drifting sensor are all in that figure."
            )
        if self.change is not None and not rate:
            sentences.append("A yearly rate needs two years.")
        return sentences


def trends(source: Source, first: date, last: date, settings: CoreSettings | None) -> Trends:
    span = Span.finest(first, last, MOST_POINTS)
    rows = source(span, first, last)
    series, missing, change, rate = [], [], None, None
    if settings and (ends := _first_and_last_at_stc(source, rows, span, first, last)):
        series += _at_stc(rows, settings)
        change = _change(source, *ends)
        if (ends[1] - ends[0]).days + 1 >= LEAST_DAYS_FOR_A_RATE:
            rate = _yearly_rate(rows if span is Span.MONTH else source(Span.MONTH, *ends))
    else:
        series += _as_measured(rows)
        missing.append(
            "No power at STC: it needs an irradiance sensor, and smooth curves at a steady 400 W/m² "
            "or more."
            + (" Each day's best curve is shown as measured, so it follows the weather." if series else "")
        )
    if series and not any(each.title.startswith("Isc") for each in series):
        missing.append(
            "No Isc or fill factor: a periodic scan stops short of short circuit. Scheduled sweeps give both."
        )
    if settings and (ratio := _performance_ratio(rows, settings)):
        series.append(ratio)
    else:
        missing.append(
            "No performance ratio: it needs sensors of irradiance and module temperature, and the array "
            "held at its maximum power point."
        )
    return Trends(span, [row.date for row in rows], series, change, rate, missing)


def _at_stc(rows: Sequence[Summary], settings: CoreSettings) -> list[Series]:
    array, errors = settings.array, settings.stc
    sheet = array.module.datasheet
    alpha, beta = sheet.alpha_sc / sheet.i_sc, sheet.beta_voc / sheet.v_oc
    kelvin = errors.temperature_error
    i_sc_error = math.hypot(errors.irradiance_error, errors.amps_error, alpha * kelvin)
    v_oc_error = math.hypot(errors.volts_error, beta * kelvin)
    # Errors of gain cancel in the fill factor, which leaves the temperature's.
    fill_error = abs(array.module.power_coefficient - alpha - beta) * kelvin
    watts = [row.stc_p_mp for row in rows]
    watts_errors = [
        row.stc_p_mp and row.stc_uncertainty and row.stc_p_mp * row.stc_uncertainty for row in rows
    ]
    fills = [row.stc_fill_factor and 100 * row.stc_fill_factor for row in rows]
    found = [
        Series("Power at STC", "W", watts, watts_errors, array.p_mp),
        _within("Isc at STC", "A", [row.stc_i_sc for row in rows], i_sc_error, array.i_sc),
        _within("Voc at STC", "V", [row.stc_v_oc for row in rows], v_oc_error, array.v_oc),
        _within("Fill factor at STC", "%", fills, fill_error, 100 * array.p_mp / (array.v_oc * array.i_sc)),
    ]
    return [series for series in found if any(series.values)]


def _as_measured(rows: Sequence[Summary]) -> list[Series]:
    columns = {
        ("Power as measured", "W"): [row.p_mp for row in rows],
        ("Isc as measured", "A"): [row.i_sc for row in rows],
        ("Voc as measured", "V"): [row.v_oc for row in rows],
        ("Fill factor as measured", "%"): [row.fill_factor and 100 * row.fill_factor for row in rows],
    }
    return [Series(*name, values, [None] * len(rows)) for name, values in columns.items() if any(values)]


def _performance_ratio(rows: Sequence[Summary], settings: CoreSettings) -> Series | None:
    ratios = [performance_ratio(row, settings) for row in rows]
    if all(ratio is None for ratio in ratios):
        return None
    percents = [ratio and 100 * ratio for ratio in ratios]
    return _within("DC performance ratio", "%", percents, performance_ratio_error(settings))


def performance_ratio_error(settings: CoreSettings) -> float:
    """At 95 %, as a share of the ratio."""
    errors = settings.stc
    from_temperature = settings.array.module.power_coefficient * errors.temperature_error
    return math.hypot(errors.irradiance_error, errors.volts_error, errors.amps_error, from_temperature)


def _within(
    title: str, unit: str, values: list[float | None], share: float, rated: float | None = None
) -> Series:
    return Series(title, unit, values, [value and value * share for value in values], rated)


def _first_and_last_at_stc(
    source: Source, rows: Sequence[Summary], span: Span, first: date, last: date
) -> tuple[date, date] | None:
    starts = [date.fromisoformat(row.date) for row in rows if row.stc_p_mp]
    days = [
        date.fromisoformat(day.date)
        for start in starts[:1] + starts[-1:]
        for day in source(Span.DAY, max(start, first), min(span.after(start) - timedelta(1), last))
        if day.stc_p_mp
    ]
    return (days[0], days[-1]) if days else None


def _change(source: Source, first: date, last: date) -> float | None:
    """None if the days to compare would overlap."""
    reach = timedelta(COMPARED_DAYS - 1)
    if first + reach >= last - reach:
        return None
    before, after = (
        median(day.stc_p_mp for day in source(Span.DAY, start, start + reach) if day.stc_p_mp)
        for start in (first, last - reach)
    )
    return after / before - 1


def _yearly_rate(months: Sequence[Summary]) -> YearlyRate | None:
    """The median change from each month to the same month of the next year, which cancels the seasons."""
    watts = {(int(month.date[:4]), month.date[5:]): month.stc_p_mp for month in months if month.stc_p_mp}
    changes = sorted(
        watts[year + 1, month] / earlier - 1
        for (year, month), earlier in watts.items()
        if (year + 1, month) in watts
    )
    # The sign test's interval: this many changes lie beyond each end.
    beyond = math.floor((len(changes) - _Z_95 * math.sqrt(len(changes))) / 2 - 0.5)
    return YearlyRate(median(changes), changes[beyond], changes[-1 - beyond]) if beyond >= 0 else None

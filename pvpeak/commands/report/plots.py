"""The reports' plots, each as an SVG picture in a `data:` address. None holds a user's text."""

import base64
import io
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from controller.diagnosis.report.analysis import Analysis
from controller.diagnosis.report.plot import draw_analysis
from controller.history.curves import CurveRow
from controller.history.derived.summaries import ALWAYS_SHADED, NOT_SEEN, SHADE_SLOTS, Summary
from controller.history.derived.trends import Series, Trends
from controller.history.periods import Span
from pvmodel.diode import Floats
from pvpeak.commands.report.document import prefix_for

Days = tuple[date, date]  # the first and the last that an axis must show

_PAGE_INCHES = 7.1  # A4 less its margins
_EPOCH = date(1970, 1, 1)  # from which matplotlib counts days
_MOST_DAYS_BY_DATE = 150  # in a longer period, ticks fall on the first of a month
_FEWEST_DAYS = 7  # on an axis, so that one day does not fill it
_ENERGY, _LINE, _BAND, _QUIET = "#d98a1f", "#1f6fb2", "#d6e6f6", "#566273"
_EVEN, _SHADE, _FINDING = "#fbe3a6", "#27348b", "#c0392b"
_SHADE_KEY = {0.0: "Even irradiance", 0.5: "Shade half the time", 1.0: "Shade"}
_STYLE: Any = {
    "font.size": 8,
    "svg.fonttype": "none",  # text stays text, in the reader's own font
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _QUIET,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


def _figure(height_inches: float, width_share: float = 1.0) -> Figure:
    return Figure(figsize=(width_share * _PAGE_INCHES, height_inches), layout="constrained")


def _address(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def analysis_plot(analysis: Analysis) -> str:
    with matplotlib.rc_context(_STYLE):
        figure = _figure(2.35)
        current, power = figure.subplots(1, 2)
        draw_analysis(current, power, analysis)
        figure.legend(*current.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=7)
        return _address(figure)


def finding_plot(curve: CurveRow, finding: dict[str, Any]) -> str:
    """A stored curve, with the place of one of its findings."""
    with matplotlib.rc_context(_STYLE):
        figure, points = _figure(1.9, width_share=0.42), curve.curve()
        axes = figure.subplots()
        axes.plot(points.volts, points.amps, ".-", color=_LINE, markersize=3, linewidth=1)
        if "from_volts" in finding:
            axes.axvspan(finding["from_volts"], finding["to_volts"], color=_FINDING, alpha=0.12)
        elif "volts" in finding:
            place = finding["volts"], points.amps_at(finding["volts"])
            axes.plot(*place, "o", color=_FINDING, markersize=10, fillstyle="none")
        axes.update_datalim([(0, 0)])
        axes.set(xlabel="Voltage (V)", ylabel="Current (A)")
        axes.grid(alpha=0.3)
        return _address(figure)


def energy_plot(rows: Sequence[Summary], span: Span, days: Days) -> str:
    with matplotlib.rc_context(_STYLE):
        figure = _figure(2.1)
        axes = figure.subplots()
        starts, ends = _starts_and_ends([row.date for row in rows], span)
        factor, prefix = prefix_for(max(row.energy_wh for row in rows))
        heights = [row.energy_wh / factor for row in rows]
        axes.bar((starts + ends) / 2, heights, 0.8 * (ends - starts), color=_ENERGY)
        axes.set_ylabel(f"{prefix}Wh a {span}")
        _date_axis(axes, starts[0], ends[-1], days)
        return _address(figure)


def trend_plot(series: Series, trends: Trends, days: Days, width_share: float) -> str:
    with matplotlib.rc_context(_STYLE):
        figure = _figure(1.8, width_share)
        axes = figure.subplots()
        starts, ends = _starts_and_ends(trends.dates, trends.span)
        values, errors = (np.array(each, dtype=float) for each in (series.values, series.uncertainties))
        axes.bar(starts, 2 * errors, ends - starts, values - errors, align="edge", color=_BAND)
        axes.plot((starts + ends) / 2, values, ".-", color=_LINE, markersize=4, linewidth=1)
        if series.rated:
            axes.axhline(series.rated, color=_QUIET, linestyle="--", linewidth=1)
        axes.use_sticky_edges = False
        axes.set_title(f"{series.title} ({series.unit})", loc="left", fontsize=8, fontweight="bold")
        _date_axis(axes, starts[0], ends[-1], days)
        return _address(figure)


def shade_plot(rows: Sequence[Summary], span: Span, days: Days) -> str | None:
    """None if nothing looked for shade."""
    seen = [
        (column, slot, int(mark) / ALWAYS_SHADED)
        for column, row in enumerate(rows)
        for slot, mark in enumerate(row.shade)
        if mark != NOT_SEEN
    ]
    if not seen:
        return None
    columns, slots, shares = map(np.array, zip(*seen, strict=True))
    with matplotlib.rc_context(_STYLE):
        figure = _figure(2.3)
        axes = figure.subplots()
        starts, ends = _starts_and_ends([row.date for row in rows], span)
        slot_hours = 24 / SHADE_SLOTS
        # A row with no value follows each, to cover any time until the next.
        grid = np.full((SHADE_SLOTS, 2 * len(rows) - 1), np.nan)
        grid[slots, 2 * columns] = shares
        colours = LinearSegmentedColormap.from_list("shade", [_EVEN, _SHADE])
        edges = np.c_[starts, ends].ravel(), slot_hours * np.arange(SHADE_SLOTS + 1)
        axes.pcolormesh(*edges, grid, cmap=colours, vmin=0, vmax=1, rasterized=True)
        axes.set_ylim(min(slot_hours * (slots.max() + 2), 24), max(slot_hours * (slots.min() - 1), 0))
        axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(lambda hour, _: f"{hour:02.0f}:00")
        _date_axis(axes, starts[0], ends[-1], days)
        key = [Patch(color=colours(share), label=label) for share, label in _SHADE_KEY.items()]
        figure.legend(handles=key, loc="outside upper right", ncols=len(key))
        return _address(figure)


def _starts_and_ends(first_days: Sequence[str], span: Span) -> tuple[Floats, Floats]:
    """Of days, weeks or months, on an axis on which a day's tick is at its middle."""
    starts = [date.fromisoformat(day) for day in first_days]
    numbers = [(day - _EPOCH).days - 0.5 for day in (*starts, *map(span.after, starts))]
    return np.array(numbers[: len(starts)]), np.array(numbers[len(starts) :])


def _date_axis(axes: Axes, start: float, end: float, days: Days) -> None:
    first, last = ((day - _EPOCH).days for day in days)
    end = max(end, last + 0.5)
    start = min(start, first - 0.5, end - _FEWEST_DAYS)
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    form = "%d %b" if end - start < _MOST_DAYS_BY_DATE else "%b %Y"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(lambda day, _: f"{_EPOCH + timedelta(round(day)):{form}}")
    axes.set_xlim(start, end)
    axes.grid(axis="y", alpha=0.3)

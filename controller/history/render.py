"""The history on a terminal."""

from collections import deque
from collections.abc import Iterable

from rich.console import Console
from rich.table import Table
from rich.text import Text

from controller.core.settings import CoreSettings
from controller.diagnosis.curve.findings import amount, percent
from controller.history.curves import CurveRow
from controller.history.derived.performance import performance_ratio
from controller.history.export import iso_time
from controller.history.periods import Period
from controller.history.reader import Day, Reader
from controller.history.records import SECONDS_PER_HOUR, EventRow

LATEST_DAYS = 14
LATEST_CURVES = 5
MOST_ROWS = 500
_BAR_WIDTH = 30
_STYLES = {
    "fault": "red",
    "short_circuit": "red",
    "hotspot_risk": "red",
    "finding": "yellow",
    "offline": "yellow",
}


def print_history(reader: Reader, period: Period, name: str, settings: CoreSettings) -> None:
    """The latest of everything or, given a period, what it holds."""
    console = Console(highlight=False)
    days = reader.days(period)
    if period == Period():
        hint = "These are the latest of each kind. --since DATE shows all; --curve ID, a curve."
        days = days[-LATEST_DAYS:]
        events = reader.latest_events()
        curves = reader.latest_curves(LATEST_CURVES)
    else:
        events = list(deque(reader.events(period), MOST_ROWS))
        curves = list(deque(reader.curves(period), MOST_ROWS))
        hint = f"{_energy(sum(day.energy_wh for day in days))} in this period."
        if MOST_ROWS in (len(events), len(curves)):
            hint += f" Lists stop at the last {MOST_ROWS}; --csv and --json give all."
    console.print(Text(f"{name}: {_energy(reader.energy_wh())} since the history began", "bold"))
    if not (days or events or curves):
        console.print(
            "Nothing is stored yet." if period == Period() else "Nothing is stored for this period."
        )
        return
    for table in (_days_table(days, settings, console), _events_table(events), _curves_table(curves)):
        if table.row_count:
            console.print()
            console.print(table)
    console.print()
    console.print(Text(hint, "dim"))


def _table(*headings: str, numbers: tuple[str, ...] = ()) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(
            heading,
            justify="right" if heading in numbers else "left",
            no_wrap=heading != headings[-1],
            overflow="fold",
        )
    return table


def _days_table(days: list[Day], settings: CoreSettings, console: Console) -> Table:
    ratios = [performance_ratio(day, settings) for day in days]
    ratio_heading = "Performance ratio" if any(ratios) else ""
    table = _table("Day", "Energy", "Hours", ratio_heading, " ", numbers=("Energy", "Hours", ratio_heading))
    most_wh = max((day.energy_wh for day in days), default=0) or 1
    block = "#" if console.options.ascii_only else "\N{LOWER FIVE EIGHTHS BLOCK}"
    for day, ratio in zip(days, ratios, strict=True):
        bar = Text(block * round(_BAR_WIDTH * day.energy_wh / most_wh), "yellow")
        hours = f"{day.seconds / SECONDS_PER_HOUR:.1f}"
        table.add_row(
            day.date or "clock unset", _energy(day.energy_wh), hours, percent(ratio) if ratio else "", bar
        )
    return table


def _events_table(events: Iterable[EventRow]) -> Table:
    table = _table("Time", "Event", "")
    for event in events:
        table.add_row(_time(event.time), Text(event.kind, _STYLES.get(event.kind, "")), Text(event.message))
    return table


def _curves_table(curves: Iterable[CurveRow]) -> Table:
    table = _table("Time", "Curve", "Kind", "Peak", "Result", numbers=("Curve", "Peak"))
    for curve in curves:
        kind = f"partial {curve.kind}" if curve.partial else curve.kind
        peak = f"{_power(curve.peak_watts or 0.0)} at {amount(curve.peak_volts or 0.0, 'V')}"
        at_stc = [f"{_power(stc['p_mp'])} at STC"] if (stc := curve.stc()) else []
        result = ", ".join(at_stc + curve.findings.split())
        table.add_row(_time(curve.time), str(curve.id), Text(kind), peak, Text(result))
    return table


def _power(watts: float) -> str:
    return f"{watts:.1f} W" if watts >= 10 else amount(watts, "W")


def _energy(energy_wh: float) -> str:
    if 0 < energy_wh < 0.1:
        return amount(energy_wh, "Wh")
    return f"{energy_wh / 1000:,.2f} kWh" if energy_wh >= 1000 else f"{energy_wh:.2f} Wh"


def _time(unix_time: float) -> str:
    stamp = iso_time(unix_time)
    return stamp[: len("YYYY-MM-DDTHH:MM:SS")].replace("T", " ") if stamp else "clock unset"

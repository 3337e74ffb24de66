"""The demo's past: five weeks with a chimney's shadow, gathering dust, a soiled cell and a fault."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from controller.config import Config
from controller.core.messages import Event, EventKind
from controller.daemon.store.folder import store_directory
from controller.diagnosis.curve.findings import Kind
from controller.diagnosis.curve.stc import LEAST_IRRADIANCE
from controller.diagnosis.scan.debouncer import cleared
from controller.history.curves import CurveRow
from controller.history.database.schema import FILE_NAME
from controller.history.periods import Period
from controller.history.records import SECONDS_PER_HOUR, EventRow
from controller.history.writing.backlog import Backlog
from controller.history.writing.writer import Writer
from controller.view import Notice
from pvmodel.array import Conditions
from pvmodel.cell import CellFault
from pvpeak.simulation.demo.plant import UNIX_TIME, Moment, Plant

DAYS = 35
_SWEEP_INTERVAL_S = 5400  # seldom, since the demo waits for their analysis
# The story, in days before today and hours of the day.
_RAIN_DAYS_AGO = 12
_SOILED_CELL_DAYS_AGO = range(6, 10)
_FAULT_DAYS_AGO, _FAULT_HOURS = 2, (12.5, 14.0)
_DUST_A_DAY = 0.0012
_SHADOW_FALLS_AT_HOUR, _SHADOW_HOURS, _SHADOW_HOURS_EARLIER_A_DAY = 9.7, 1.4, 0.025
_SHADOW_GROUPS = 3


@dataclass(frozen=True)
class _Roof(Plant):
    today: date

    def conditions(self, moment: Moment) -> Conditions:
        days_ago = (self.today - moment.day).days
        dusty_days = (_RAIN_DAYS_AGO if days_ago <= _RAIN_DAYS_AGO else DAYS) - days_ago
        suns = np.full(self.config.array.groups, moment.suns)
        if 0 < moment.hour - _SHADOW_FALLS_AT_HOUR + _SHADOW_HOURS_EARLIER_A_DAY * days_ago < _SHADOW_HOURS:
            suns[:_SHADOW_GROUPS] = moment.diffuse_suns
        soiled = CellFault(group=_SHADOW_GROUPS, light=0.35, shunt_ohms=3.5)
        faults = (soiled,) if days_ago in _SOILED_CELL_DAYS_AGO else ()
        return Conditions(suns * (1 - _DUST_A_DAY * dusty_days), moment.celsius, faults)

    def is_running(self, moment: Moment) -> bool:
        on_the_day = (self.today - moment.day).days == _FAULT_DAYS_AGO
        return not (on_the_day and _FAULT_HOURS[0] <= moment.hour < _FAULT_HOURS[1])


def write_weeks(config: Config, now: float, days: int = DAYS) -> None:
    """Fill an empty store with the days up to `now`."""
    energy_wh = 0.0
    with closing(Writer(store_directory(config) / FILE_NAME, on_set_aside=print)) as writer:
        for _, rows in demo_days(config, now, days):
            energy_wh += sum(point.energy_wh for point in rows.points)
            writer.write(rows, energy_wh, UNIX_TIME)
        while writer.catch_up():
            pass


def demo_days(
    config: Config, now: float, days: int, sweep_interval_s: int = _SWEEP_INTERVAL_S
) -> Iterator[tuple[date, Backlog]]:
    """The rows of the last `days` whole days, and of today up to `now`."""
    today = date.fromtimestamp(now)
    roof, active = _Roof(config, sweep_interval_s, today), set[str]()
    for days_ago in range(days, -1, -1):
        day = today - timedelta(days_ago)
        rows = roof.rows(day, until=now)
        rows.events += _finding_events(rows.curves, active)
        rows.events += _fault_events(day) if days_ago == _FAULT_DAYS_AGO else []
        rows.events.sort(key=lambda event: event.time)
        yield day, rows


def _finding_events(curves: Sequence[CurveRow], active: set[str]) -> Iterator[EventRow]:
    """Raise and clear findings as the curves show them, and keep `active` up to date."""
    for curve in curves:
        found = {finding["kind"]: finding for finding in curve.full_findings()}
        for kind in sorted(found.keys() - active):
            raised = EventKind.HOTSPOT_RISK if kind == Kind.HOTSPOT_RISK else EventKind.FINDING
            yield EventRow.of(Event(raised, found[kind]["message"], found[kind]), curve.time)
        # Shade or cloud can hide any finding but steps.
        in_clear_view = Kind.STEPS not in found and (curve.irradiance or 0) >= LEAST_IRRADIANCE
        gone = (active if in_clear_view else active & {Kind.STEPS}) - found.keys()
        yield from (EventRow.of(cleared(Kind(kind)), curve.time) for kind in sorted(gone))
        active.update(found)
        active -= gone


def _fault_events(day: date) -> list[EventRow]:
    start, end = (Period.of_days(day, day).start + hour * SECONDS_PER_HOUR for hour in _FAULT_HOURS)
    return [
        EventRow.of(Event(EventKind.FAULT, "The load's over-temperature protection tripped."), start),
        EventRow.of(Notice("offline", "The load does not answer."), start),
        EventRow.of(Notice("online", "Connected to pvpeak mock array."), end),
        EventRow.of(Notice("reset", "The fault was reset."), end),
    ]

"""Persistent mismatch: measured cracks replayed through a day, and simulated days of moving shade."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from controller.core.messages import Event, EventKind
from controller.core.settings import LimitSettings
from controller.diagnosis.curve.context import expected_v_oc
from controller.diagnosis.curve.findings import Kind
from pvmodel.curve import Curve
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE
from pvpeak.bench.diagnosis.days import DAY_S, HOUR_S, Setup, Sky, TimeLapse, cell_celsius, events_through
from pvpeak.bench.diagnosis.field_data import FieldCurve, field_set
from pvpeak.bench.diagnosis.shaded_days import SHADES, shaded_day
from pvpeak.bench.instruments import INSTRUMENTS
from pvpeak.results import Column, Mapper, ResultTable

REPORT_SEEDS = "report"  # the rule was tuned on others
WITHIN_S = 6 * HOUR_S
_FRAME_S = 60.0
_BROKEN_CLOUD = "sacramento-broken-cloud-a-20110924-60s.csv"

Row = dict[str, float | None]


class Replay(NamedTuple):
    sky_file: str | None = None  # None is a simulated clear day
    instrument: str | None = None
    rated: bool = False  # on a load bought to fit
    restart_every_s: float = DAY_S
    every: int = 1  # of the curves


REPLAYS = {
    "Clear day": Replay(),
    "Measured clear day": Replay("midc-clear-20181018-60s.csv", every=3),
    "Measured broken cloud": Replay(_BROKEN_CLOUD, every=3),
    "Measured overcast": Replay("sacramento-overcast-b-20111010-60s.csv", every=3),
    "Clear, a restart every 2 h": Replay(restart_every_s=2 * HOUR_S, every=3),
    "Clear, sluggish load with ratings": Replay(instrument="sluggish", rated=True, every=6),
    "Clear, averaging load with ratings": Replay(instrument="averaging", rated=True, every=6),
}


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    columns = (
        Column("days", "Days", 0),
        Column("stepped_hours", "Hours with steps"),
        Column("persistent_mismatch", "Persistent mismatch", 0),
        Column("hotspot_risk", "Hotspot risk", 0),
    )
    note = "Simulated healthy arrays, from sunrise to sunset. The last two columns count false alarms."
    names = list(SHADES)[:1] if quick else SHADES
    rows = {name: score_shade(REPORT_SEEDS, name, 1 if quick else 4, mapper) for name in names}
    tables = [ResultTable("moving_shade", "Days of moving shade", columns, rows, note)]
    return [*tables, _cracks_table(data, mapper, quick)] if data else tables


def _cracks_table(data: Path, mapper: Mapper, quick: bool) -> ResultTable:
    stepped = [each for each in field_set(data, "ucf-cracks") if Kind.STEPS in each.diagnosed().findings]
    replays = {"Clear day": Replay(every=15)} if quick else REPLAYS
    rows = {name: score_cracks(stepped, replay, data, mapper) for name, replay in replays.items()}
    columns = (Column("curves", "Curves", 0), Column("raised", "Raised %"), Column("hours", "Median hours"))
    note = "The stepped curves of ucf-cracks, scaled to a day's light and heat. Within six hours of daylight."
    return ResultTable("persistent_mismatch", "Persistent mismatch", columns, rows, note)


def score_cracks(stepped: list[FieldCurve], replay: Replay, data: Path, mapper: Mapper) -> Row:
    hours = list(mapper(hours_to_raise, [(each, replay, data) for each in stepped[:: replay.every]]))
    raised = [each for each in hours if each is not None]
    return {
        "curves": len(hours),
        "raised": 100 * len(raised) / len(hours),
        "hours": median(raised) if raised else None,
    }


def hours_to_raise(job: tuple[FieldCurve, Replay, Path]) -> float | None:
    cracked, replay, data = job
    array, measured = cracked.settings().array, cracked.curve()
    sky = Sky.measured(data / "irradiance" / replay.sky_file) if replay.sky_file else Sky.clear()
    measured_suns = cracked.irradiance / STC_IRRADIANCE
    measured_v_oc = expected_v_oc(array, measured_suns, cracked.number("temperature") or STC_CELSIUS)

    def curve_at(t: float) -> Curve:
        suns = max(sky.suns_at(t), 1e-6)
        stretch = expected_v_oc(array, suns, cell_celsius(suns)) / measured_v_oc
        return Curve(measured.volts * stretch, measured.amps * suns / measured_suns)

    setup = Setup(restart_every_s=replay.restart_every_s)
    if replay.instrument:
        instrument = INSTRUMENTS[replay.instrument]
        setup = replace(setup, instrument=instrument, period_s=instrument.period_s)
    if replay.rated:
        setup = replace(setup, limits=LimitSettings(watts=1.2 * array.p_mp, amps=1.3 * array.i_sc))
    events = events_through(array, TimeLapse(curve_at, _FRAME_S), WITHIN_S, setup)
    return next((t / HOUR_S for t, event in events if _raises(event, Kind.PERSISTENT_MISMATCH)), None)


def score_shade(seeds: str, name: str, days: int, mapper: Mapper) -> Row:
    outcomes = list(mapper(_watch_shade, [(f"{seeds}/{name}/{day}", name) for day in range(days)]))
    return {
        "days": days,
        "stepped_hours": fmean(outcome["stepped_hours"] for outcome in outcomes),
        **{kind: sum(each[kind] for each in outcomes) for kind in ("persistent_mismatch", "hotspot_risk")},
    }


def _watch_shade(job: tuple[str, str]) -> dict[str, float]:
    events = list(events_through(*shaded_day(*job), DAY_S, Setup()))
    return {
        "stepped_hours": _hours_with_steps(events),
        **{
            kind.value: sum(_raises(event, kind) for _, event in events)
            for kind in (Kind.PERSISTENT_MISMATCH, Kind.HOTSPOT_RISK)
        },
    }


def _raises(event: Event, kind: Kind) -> bool:
    return event.kind is not EventKind.FINDING_CLEARED and event.details.get("kind") == kind


def _hours_with_steps(events: Iterable[tuple[float, Event]]) -> float:
    """Events of that kind alternate between raised and cleared."""
    changes = [t for t, event in events if event.details.get("kind") == Kind.STEPS]
    spells = zip(changes[::2], [*changes[1::2], DAY_S], strict=False)
    return sum(end - start for start, end in spells) / HOUR_S

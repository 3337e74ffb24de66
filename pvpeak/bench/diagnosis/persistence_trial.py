"""Persistent mismatch: measured cracks replayed through a day, and simulated days of moving shade."""

import random
from collections.abc import Iterable, Sequence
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
from pvpeak.bench.diagnosis.field_data import FieldCurve, field_set, is_unshaded
from pvpeak.bench.diagnosis.shaded_days import SHADES, covered_cell, shaded_day
from pvpeak.bench.instruments import INSTRUMENTS
from pvpeak.results import Column, Mapper, ResultTable

REPORT_SEEDS = "report"  # the rule was tuned on others
WITHIN_S = 6 * HOUR_S
_FRAME_S = 60.0

Row = dict[str, float | None]


class Replay(NamedTuple):
    sky_file: str | None = None  # None is a simulated clear day
    instrument: str | None = None
    rated: bool = False  # on a load bought to fit
    restart_every_s: float = DAY_S
    every: int = 1  # of the curves


REPLAYS = {
    "clear day": Replay(),
    "measured broken cloud": Replay("sacramento-broken-cloud-a-20110924-60s.csv", every=3),
    "a restart every 2 h": Replay(restart_every_s=2 * HOUR_S, every=3),
    "sluggish load with ratings": Replay(instrument="sluggish", rated=True, every=5),
    "averaging load with ratings": Replay(instrument="averaging", rated=True, every=5),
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
    shade = ResultTable("moving_shade", "Days of moving shade", columns, rows, note)
    return [shade, _faults_table(data, mapper, quick)]


def _faults_table(data: Path | None, mapper: Mapper, quick: bool) -> ResultTable:
    seeds = [f"{REPORT_SEEDS}/cell/{number}" for number in range(1 if quick else 20)]
    rows = {"Simulated: a covered cell": _score(mapper(hours_for_covered_cell, seeds))}
    if data:
        cracked = [each for each in field_set(data, "ucf-cracks") if Kind.STEPS in each.diagnosed().findings]
        for name, replay in ({"clear day": Replay(every=30)} if quick else REPLAYS).items():
            rows[f"Cracked: {name}"] = _replayed(cracked, replay, data, mapper)
    if data and not quick:
        healthy = [each for each in field_set(data, "nist-day") if is_unshaded(each)]
        rows["Healthy: clear day"] = _replayed(healthy, Replay(every=15), data, mapper)
    columns = (Column("cases", "Cases", 0), Column("raised", "Raised %"), Column("hours", "Median hours"))
    note = (
        "Within six hours of daylight. Cracked are the stepped curves of ucf-cracks, and healthy are from "
        "nist-day, each scaled to the day's light and heat."
    )
    return ResultTable("persistent_mismatch", "Persistent mismatch", columns, rows, note)


def _replayed(curves: Sequence[FieldCurve], replay: Replay, data: Path, mapper: Mapper) -> Row:
    sky = Sky.measured(data / "irradiance" / replay.sky_file) if replay.sky_file else Sky.clear()
    return _score(mapper(hours_to_raise, [(each, replay, sky) for each in curves[:: replay.every]]))


def _score(outcomes: Iterable[float | None]) -> Row:
    hours = list(outcomes)
    raised = [each for each in hours if each is not None]
    return {
        "cases": len(hours),
        "raised": 100 * len(raised) / len(hours),
        "hours": median(raised) if raised else None,
    }


def hours_for_covered_cell(seed: str) -> float | None:
    return _hours_until_raised(
        events_through(*shaded_day(*covered_cell(random.Random(seed))), WITHIN_S, Setup())
    )


def hours_to_raise(job: tuple[FieldCurve, Replay, Sky]) -> float | None:
    cracked, replay, sky = job
    array, measured = cracked.settings().array, cracked.curve()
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
    return _hours_until_raised(events_through(array, TimeLapse(curve_at, _FRAME_S), WITHIN_S, setup))


def _hours_until_raised(events: Iterable[tuple[float, Event]]) -> float | None:
    return next((t / HOUR_S for t, event in events if _raises(event, Kind.PERSISTENT_MISMATCH)), None)


def score_shade(seeds: str, name: str, days: int, mapper: Mapper) -> Row:
    outcomes = list(mapper(_watch_shade, [(f"{seeds}/{name}/{day}", name) for day in range(days)]))
    return {
        "days": days,
        "stepped_hours": fmean(outcome["stepped_hours"] for outcome in outcomes),
        **{kind: sum(each[kind] for each in outcomes) for kind in ("persistent_mismatch", "hotspot_risk")},
    }


def _watch_shade(job: tuple[str, str]) -> dict[str, float]:
    seed, name = job
    events = list(events_through(*shaded_day(*SHADES[name](random.Random(seed))), DAY_S, Setup()))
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

"""Persistent mismatch: measured cracks replayed through a day, and simulated days of moving shade."""

import random
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np

from controller.core.messages import Event, EventKind
from controller.diagnosis.curve.context import expected_v_oc
from controller.diagnosis.curve.findings import Kind
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from pvmodel.curve import Curve
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE
from pvpeak.bench import scenes
from pvpeak.bench.diagnosis.days import DAY_S, HOUR_S, TimeLapse, cell_celsius, clear_sky_suns, events_through
from pvpeak.bench.diagnosis.field_data import FieldCurve, field_set
from pvpeak.results import Column, Mapper, ResultTable

REPORT_SEEDS = "report"  # the rule was tuned on others
WITHIN_S = 6 * HOUR_S
SIZE: scenes.Size = ((1, 6), (1, 2))
_FRAME_S = 120.0
_MODULE_WIDTH_M = 1.0

Tables = dict[str, Any]


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    days = 1 if quick else 6
    columns = (
        Column("days", "Days", 0),
        Column("stepped_hours", "Hours with steps"),
        Column("persistent_mismatch", "Persistent mismatch", 0),
        Column("hotspot_risk", "Hotspot risk", 0),
    )
    note = "Simulated healthy arrays, from sunrise to sunset. The last two columns count false alarms."
    rows = {name: score_shade(REPORT_SEEDS, name, days, mapper) for name in SHADES}
    tables = [ResultTable("moving_shade", "Days of moving shade", columns, rows, note)]
    return [*tables, _cracks_table(data, mapper, 10 if quick else 1)] if data else tables


def _cracks_table(data: Path, mapper: Mapper, every: int) -> ResultTable:
    stepped = [each for each in field_set(data, "ucf-cracks") if Kind.STEPS in each.diagnosed().findings]
    hours = list(mapper(hours_to_raise, stepped[::every]))
    raised = [each for each in hours if each is not None]
    row = {
        "curves": len(hours),
        "raised": 100 * len(raised) / len(hours),
        "hours": median(raised) if raised else None,
    }
    columns = (Column("curves", "Curves", 0), Column("raised", "Raised %"), Column("hours", "Median hours"))
    note = "Measured curves, scaled to a simulated clear day's light and heat. Within six hours of sunrise."
    return ResultTable(
        "persistent_mismatch", "Persistent mismatch", columns, {"ucf-cracks, stepped": row}, note
    )


def hours_to_raise(cracked: FieldCurve, suns_at: Callable[[float], float] = clear_sky_suns) -> float | None:
    array, measured = cracked.settings().array, cracked.curve()
    measured_suns = cracked.irradiance / STC_IRRADIANCE
    measured_v_oc = expected_v_oc(array, measured_suns, cracked.number("temperature") or STC_CELSIUS)

    def curve_at(t: float) -> Curve:
        suns = max(suns_at(t), 1e-6)
        stretch = expected_v_oc(array, suns, cell_celsius(suns)) / measured_v_oc
        return Curve(measured.volts * stretch, measured.amps * suns / measured_suns)

    events = events_through(array, TimeLapse(curve_at, _FRAME_S / 2), WITHIN_S)
    return next((t / HOUR_S for t, event in events if _raises(event, Kind.PERSISTENT_MISMATCH)), None)


def score_shade(seeds: str, name: str, days: int, mapper: Mapper) -> dict[str, float | None]:
    outcomes = list(mapper(shaded_day, [(f"{seeds}/{name}/{day}", name) for day in range(days)]))
    return {
        "days": days,
        "stepped_hours": fmean(outcome["stepped_hours"] for outcome in outcomes),
        **{kind: sum(each[kind] for each in outcomes) for kind in ("persistent_mismatch", "hotspot_risk")},
    }


def shaded_day(job: tuple[str, str]) -> dict[str, float]:
    seed, name = job
    rng = random.Random(seed)
    told, real = scenes.random_array(rng, SIZE)
    sky = [(t, clear_sky_suns(t)) for t in np.linspace(0, DAY_S, 49).tolist()]
    weather = {
        "duration": DAY_S,
        "irradiance": [[t, STC_IRRADIANCE * suns] for t, suns in sky],
        "diffuse": [[t, 130 * suns**0.5] for t, suns in sky],
        "temperature": [[t, cell_celsius(suns)] for t, suns in sky],
    }
    shade = SHADES[name](rng, _MODULE_WIDTH_M * told.modules_per_string)
    scene = Scene(real.model(), Scenario.model_validate(weather | shade))
    source = TimeLapse(lambda t: scene.array.curve(scene.conditions(t), points=300), _FRAME_S)
    events = list(events_through(told, source, DAY_S))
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
    changes = [t for t, event in events if event.details.get("kind") == Kind.STEPS]
    return (
        sum(end - start for start, end in zip(changes[::2], [*changes[1::2], DAY_S], strict=False)) / HOUR_S
    )


def _crossing(rng: random.Random, start: float, end: float) -> list[list[float]]:
    """A place that goes from one side to the other in eight to twelve hours."""
    spare_s = rng.uniform(0, 2 * HOUR_S)
    return [[spare_s, start], [DAY_S - spare_s, end]]


def _shadow(rng: random.Random, width_m: float) -> Tables:
    width = rng.uniform(0.15, 0.5)
    centre = _crossing(rng, -width / 2, 1 + width / 2)
    return {"shadow": [{"light": rng.uniform(0.15, 0.7), "width": width, "centre": centre}]}


def _swaying_shadow(rng: random.Random, width_m: float) -> Tables:
    middle = rng.uniform(0.1, 0.9)
    centre = [[t, middle + rng.gauss(0, 0.06)] for t in np.arange(0, DAY_S, _FRAME_S).tolist()]
    return {"shadow": [{"light": rng.uniform(0.15, 0.7), "width": rng.uniform(0.15, 0.5), "centre": centre}]}


def _pole(rng: random.Random, width_m: float) -> Tables:
    x = _crossing(rng, -0.3, width_m + 0.3)
    return {"obstacle": [{"x": x, "width": rng.uniform(0.08, 0.3), "slant": rng.uniform(-20, 20)}]}


def _chimney(rng: random.Random, width_m: float) -> Tables:
    x = _crossing(rng, -1.0, width_m + 1.0)
    return {"obstacle": [{"x": x, "y": 0.3, "width": rng.uniform(0.6, 2.0), "height": 0.6}]}


def _tree(rng: random.Random, width_m: float) -> Tables:
    x = _crossing(rng, -0.8, width_m + 0.8)
    return {"tree": [{"x": x, "y": 0.8, "width": 1.6, "height": 1.6, "seed": rng.randrange(1000)}]}


SHADES: dict[str, Callable[[random.Random, float], Tables]] = {
    "A shadow of fixed depth": _shadow,
    "A swaying shadow": _swaying_shadow,
    "Pole": _pole,
    "Chimney": _chimney,
    "Tree": _tree,
}

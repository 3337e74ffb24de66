"""Seeded days on which shade moves over a healthy array, or one of its cells stays covered."""

import random
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from controller.core.settings import ArraySettings
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from pvmodel.diode import Floats
from pvmodel.translation import STC_IRRADIANCE
from pvpeak.bench import scenes
from pvpeak.bench.diagnosis.days import DAY_S, HOUR_S, Sky, TimeLapse
from pvpeak.bench.outdoor import scenes as outdoor

_SIZE: scenes.Size = ((1, 6), (1, 2))
_FRAME_S = 120.0
_NOON_DIFFUSE = 130.0  # W/m2
_DAWN_CELSIUS, _NOON_RISE_K, _DAYS_WARMING_K = 10.0, 30.0, 15.0
_CLOUD_EVERY_S = 900.0

Tables = dict[str, Any]  # of a scenario
Shaded = tuple[ArraySettings, ArraySettings, Tables]  # the datasheet, the real array, and its shade


def shaded_day(told: ArraySettings, real: ArraySettings, shade: Tables) -> tuple[ArraySettings, TimeLapse]:
    """The datasheet, and the real array under a clear sky."""
    sky = Sky.clear()

    def timeline(values: Floats) -> list[list[float]]:
        return [list(pair) for pair in zip(sky.seconds.tolist(), values.tolist(), strict=True)]

    suns = np.maximum(sky.suns, 0.0)
    weather = {
        "duration": DAY_S,
        "irradiance": timeline(STC_IRRADIANCE * suns),
        "diffuse": timeline(_NOON_DIFFUSE * np.sqrt(suns)),
        "temperature": timeline(_DAWN_CELSIUS + _NOON_RISE_K * suns + _DAYS_WARMING_K * sky.seconds / DAY_S),
    }
    scene = Scene(real.model(), Scenario.model_validate(weather | shade))
    return told, TimeLapse(lambda t: scene.array.curve(scene.conditions(t), points=300), _FRAME_S)


def covered_cell(rng: random.Random) -> Shaded:
    """A dropping or a crack takes a fixed share of one cell's current."""
    told, real = scenes.random_array(rng, _SIZE)
    cell = {"group": rng.randint(1, told.groups), "light": rng.uniform(0.2, 0.7)}
    return told, real, {"cell_fault": [cell]}


def _crossing_shadow(rng: random.Random) -> Shaded:
    """It takes a fixed share of the light, and crosses the array in eight to twelve hours."""
    width, spare_s = rng.uniform(0.15, 0.5), rng.uniform(0, 2 * HOUR_S)
    centre = [[spare_s, -width / 2], [DAY_S - spare_s, 1 + width / 2]]
    shadow = {"light": rng.uniform(0.15, 0.7), "width": width, "centre": centre}
    return *scenes.random_array(rng, _SIZE), {"shadow": [shadow]}


def _swaying_shadow(rng: random.Random) -> Shaded:
    middle = rng.uniform(0.1, 0.9)
    centre = [[t, middle + rng.gauss(0, 0.06)] for t in np.arange(0, DAY_S, _FRAME_S).tolist()]
    shadow = {"light": rng.uniform(0.15, 0.7), "width": rng.uniform(0.15, 0.5), "centre": centre}
    return *scenes.random_array(rng, _SIZE), {"shadow": [shadow]}


def _outdoor(kind: outdoor.Kind, rng: random.Random) -> Shaded:
    """An outdoor scene whose quarter of an hour is drawn out over the day. Its tree stays, and only sways."""
    case = outdoor.outdoor_case(str(rng.random()), kind._replace(cloudy=False), None)
    assert isinstance(case.real, ArraySettings)
    shade = case.scenario.model_dump(include={"obstacle", "tree"})
    for obstacle in shade["obstacle"]:
        obstacle["x"] = [[t * DAY_S / outdoor.DURATION_S, x] for t, x in obstacle["x"]]
    if kind.cloudy:
        clear = Sky.clear()
        times = np.arange(0, DAY_S, _CLOUD_EVERY_S).tolist()
        shade["irradiance"] = [[t, STC_IRRADIANCE * clear.suns_at(t) * rng.uniform(0.2, 1)] for t in times]
    return case.told, case.real, shade


SHADES: dict[str, Callable[[random.Random], Shaded]] = {
    "crossing shadow": _crossing_shadow,
    "swaying shadow": _swaying_shadow,
    **{name: partial(_outdoor, kind) for name, kind in outdoor.KINDS.items()},
}

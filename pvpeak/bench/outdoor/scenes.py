"""Seeded rows of upright modules, under the shadows of poles, chimneys and trees."""

import random
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from controller.core.settings import ArraySettings
from drivers.mock.scenario import Scenario
from pvmodel.placement import CELL_M
from pvpeak.bench.scenes import Case, Record, cloud_case, random_array

DURATION_S = 900.0
ROW_SIZE = ((3, 8), (1, 1))  # least and most modules, and strings
CELLS, BYPASS_DIODES = (60, 72), 3  # such a module is 1 m wide
DIFFUSE_PERCENTILE = 10  # under cloud, the record's darkest tenth is taken to have no beam

Shade = dict[str, list[dict[str, Any]]]  # tables of a scenario


def _pole(rng: random.Random, row_m: float) -> Shade:
    x = _creeping(rng, rng.uniform(0.5, row_m - 0.5), 1.0)
    shape = {"width": rng.uniform(1, 2) * CELL_M, "slant": rng.choice((-1, 1)) * rng.uniform(10, 40)}
    return {"obstacle": [{"x": x, "y": 0.8, "edge": rng.uniform(0.03, 0.15), **shape}]}


def _chimney(rng: random.Random, row_m: float) -> Shade:
    height_m = rng.uniform(3, 4) * CELL_M
    x = _creeping(rng, rng.uniform(0.3, row_m - 0.3), 1.3)
    return {"obstacle": [{"x": x, "width": 2.0, "height": 2 * height_m}]}  # centred on the lower edge


def _tree(rng: random.Random, row_m: float) -> Shade:
    crown = {"x": rng.uniform(1 / 6, 5 / 6) * row_m, "y": 0.85, "width": row_m / 3, "height": 1.7}
    return {"tree": [{**crown, "sway": rng.uniform(0.15, 0.3), "seed": rng.getrandbits(32)}]}


def _creeping(rng: random.Random, middle_m: float, travel_m: float) -> list[list[float]]:
    half_m = rng.choice((-1, 1)) * travel_m / 2
    return [[0.0, middle_m - half_m], [DURATION_S, middle_m + half_m]]


class Kind(NamedTuple):
    shade: Callable[[random.Random, float], Shade]
    half_cut: bool = False
    cloudy: bool = False


KINDS = {
    "pole": Kind(_pole),
    "pole, cloud": Kind(_pole, cloudy=True),
    "chimney": Kind(_chimney),
    "chimney, half-cut": Kind(_chimney, half_cut=True),
    "chimney, cloud": Kind(_chimney, cloudy=True),
    "tree": Kind(_tree),
    "tree, half-cut": Kind(_tree, half_cut=True),
    "tree, cloud": Kind(_tree, cloudy=True),
}


def outdoor_case(seed: str, kind: Kind, data: Path | None) -> Case:
    """A cold start, and a quarter of an hour. The cloud is synthetic unless there is measured data."""
    rng = random.Random(seed)
    told, real = _row(rng, kind.half_cut)
    weather = {"irradiance": rng.uniform(750, 1050), "temperature": rng.uniform(20, 60)}
    shade = kind.shade(rng, told.modules_per_string)
    record = _cloud(rng, seed, data) if kind.cloudy else None
    if record:
        weather["diffuse"] = float(np.percentile(record[1], DIFFUSE_PERCENTILE))
    scenario = Scenario.model_validate({"duration": DURATION_S, **weather, **shade})
    return Case(seed, told, real, scenario, record)


def _row(rng: random.Random, half_cut: bool) -> tuple[ArraySettings, ArraySettings]:
    """The datasheet and the real array."""
    while True:
        told, real = random_array(rng, ROW_SIZE)
        if told.module.cells_in_series in CELLS and told.module.bypass_diodes == BYPASS_DIODES:
            return (_half_cut(told), _half_cut(real)) if half_cut else (told, real)


def _half_cut(array: ArraySettings) -> ArraySettings:
    module = array.module.model_copy(update={"cells_in_series": 2 * array.module.cells_in_series})
    return array.model_copy(update={"module": module})


def _cloud(rng: random.Random, seed: str, data: Path | None) -> Record:
    """One sensor's half hour, shifted so that the scene sees a random part of it."""
    record = cloud_case(seed, data).record
    assert record
    seconds, irradiance = record
    return seconds - rng.randint(0, int(seconds[-1] - DURATION_S)), irradiance

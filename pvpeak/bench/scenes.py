"""Seeded arrays and skies for the tracking trials."""

import csv
import random
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from controller.core.settings import ArraySettings, LimitSettings, ModuleSettings
from drivers.mock.load import NOISE, Flaws, MockLoad
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import CurveSource, ModelSource, Source
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.curves import read_curve
from pvmodel.files.irradiance import read_irradiance
from pvpeak.bench.instruments import InstrumentKind

DATASHEET_ERROR = 0.03
CELLS_AND_DIODES = ((36, 2), (48, 3), (54, 3), (60, 3), (60, 3), (72, 2), (72, 3), (96, 3))
USUAL_SIZE = ((1, 15), (1, 6))  # least and most modules in a string, and strings
LARGE_SIZE = ((16, 30), (7, 20))

SHADE_FALLS_S = 10.0
LEARNING_S = 60.0  # unscored, on an instrument that is not ideal
HALF_HOUR_S = 1800.0

# EN 50530, as quoted by a test report: the weight of each level of sun, and (low, high, W/m2/s, repeats).
STATIC_WEIGHTS = {0.05: 0.03, 0.1: 0.06, 0.2: 0.13, 0.3: 0.10, 0.5: 0.48, 1.0: 0.20}
RAMPS = (
    *((100, 500, slope, repeats) for slope, repeats in ((0.5, 2), (1, 2), (2, 3), (3, 4), (5, 6), (7, 8))),
    *((100, 500, slope, 10) for slope in (10, 14, 20, 30, 50)),
    *((300, 1000, slope, 10) for slope in (10, 14, 20, 30, 50, 100)),
)

# Voc, Isc, Vmp, Imp, cells and diodes, estimated from the clear curves of sets that give no ratings.
ESTIMATED_RATINGS: dict[str, tuple[float, float, float, float, int, int]] = {
    "sunsvoc": (38, 9, 31, 8.4, 60, 3),
    "dumre": (68, 6.2, 57, 5.8, 96, 3),
    "balbona": (43, 2.5, 34.5, 2.3, 72, 2),
}

Size = tuple[tuple[int, int], tuple[int, int]]
Record = tuple[Floats, Floats]


@dataclass(frozen=True)
class Case:
    seed: str
    told: ArraySettings  # all that a tracker knows
    real: ArraySettings | Curve
    scenario: Scenario
    record: Record | None = None
    scored_from_s: float = 0.0
    period_s: float = 0.1
    weight: float = 1.0
    instrument: InstrumentKind | None = None  # None is ideal
    limits: LimitSettings = field(default_factory=LimitSettings)

    @property
    def is_shaded(self) -> bool:
        return bool(self.scenario.shadow or self.scenario.obstacle or self.scenario.tree)

    def source(self) -> Source:
        if isinstance(self.real, Curve):
            return CurveSource(self.real)
        return ModelSource(Scene(self.real.model(), self.scenario, self.record))

    def load(self, source: Source, flaws: Flaws | None = None) -> MockLoad:
        """An instrument on `source`. Every load of one case has the same noise."""
        return MockLoad(source, flaws or self.flaws(), int.from_bytes(self.seed.encode()))

    def flaws(self) -> Flaws:
        if self.instrument:
            return self.instrument.flaws(self.told, self.seed)
        return Flaws(noise_volts=NOISE * self.told.v_oc, noise_amps=NOISE * self.told.i_sc)


def random_array(rng: random.Random, size: Size = USUAL_SIZE) -> tuple[ArraySettings, ArraySettings]:
    """A datasheet and layout, and the real array, which does not quite match it."""
    cells, diodes = rng.choice(CELLS_AND_DIODES)
    v_oc, i_sc = cells * rng.uniform(0.6, 0.69), rng.uniform(5, 12)
    volts_share, amps_share = rng.uniform(0.795, 0.84), rng.uniform(0.915, 0.95)
    modules, strings = rng.randint(*size[0]), rng.randint(*size[1])

    def array(error: float) -> ArraySettings:
        volts, amps = (rating * (1 + min(max(rng.gauss(0, 1), -2), 2) * error) for rating in (v_oc, i_sc))
        module = ModuleSettings(
            v_oc=volts,
            i_sc=amps,
            v_mp=volts * volts_share * (1 + rng.uniform(-0.5, 0.5) * error),
            i_mp=amps * amps_share * (1 + rng.uniform(-0.5, 0.5) * error),
            cells_in_series=cells,
            bypass_diodes=diodes,
        )
        return ArraySettings(module=module, modules_per_string=modules, strings=strings)

    return array(0.0), array(DATASHEET_ERROR)


def arrival_case(
    seed: str, size: Size = USUAL_SIZE, falls_s: float = SHADE_FALLS_S, stays_s: float = 15.0
) -> Case:
    """Clear sun, then one to three shadows that fall in a second and stay."""
    rng = random.Random(seed)
    told, real = random_array(rng, size)
    shadows = []
    for _ in range(rng.randint(1, 3)):
        run = rng.randint(1, max(told.groups // 2, 1))
        first = rng.randint(0, told.groups - run)
        shadow = {"centre": (first + run / 2) / told.groups, "width": run / told.groups}
        light = [[falls_s, 1.0], [falls_s + 1, rng.uniform(0.1, 0.8)]]
        shadows.append({**shadow, "light": light, "strings": _some_strings(rng, told)})
    scenario = _scenario(rng, falls_s + 1 + stays_s, irradiance=rng.uniform(350, 1050), shadow=shadows)
    return Case(seed, told, real, scenario, scored_from_s=falls_s + 1)


def static_case(seed: str, suns: float, size: Size = USUAL_SIZE, from_s: float = 30.0) -> Case:
    """Ten scored minutes, placed so that they hold one hotspot scan."""
    rng = random.Random(seed)
    scenario = _scenario(rng, from_s + 600, irradiance=1000 * suns)
    return Case(
        f"{seed}/{suns}",
        *random_array(rng, size),
        scenario,
        scored_from_s=from_s,
        weight=STATIC_WEIGHTS[suns],
    )


def ramp_case(seed: str, ramp: tuple[int, int, float, int], size: Size = USUAL_SIZE) -> Case:
    rng = random.Random(seed)
    low, high, slope, repeats = ramp
    corners = [[300.0, float(low)]]
    for _ in range(repeats):
        for level, seconds in (
            (high, (high - low) / slope),
            (high, 10),
            (low, (high - low) / slope),
            (low, 10),
        ):
            corners.append([corners[-1][0] + seconds, level])
    scenario = _scenario(rng, corners[-1][0], irradiance=corners)
    return Case(seed, *random_array(rng, size), scenario, scored_from_s=300.0)


def cloud_case(seed: str, data: Path | None, size: Size = USUAL_SIZE) -> Case:
    """Even light under broken cloud, which is synthetic unless there is measured data."""
    rng = random.Random(seed)
    return Case(seed, *random_array(rng, size), _scenario(rng, HALF_HOUR_S), _cloud(rng, data))


def shadows_case(seed: str, data: Path | None, cloudy: bool, size: Size = USUAL_SIZE) -> Case:
    """Half an hour in which four soft-edged shadows cross the array."""
    rng = random.Random(seed)
    told, real = random_array(rng, size)
    shadows = []
    for _ in range(4):
        width, edge, seconds = rng.uniform(1 / 6, 0.6), rng.uniform(0.03, 0.15), rng.uniform(60, 900)
        start = rng.uniform(0, HALF_HOUR_S - seconds)
        outside = width / 2 + max(edge, 1 / told.groups) / 2
        ends = rng.sample([-outside, 1 + outside], 2)
        shadow = {"width": width, "edge": edge, "centre": [[start, ends[0]], [start + seconds, ends[1]]]}
        shadows.append({**shadow, "light": rng.uniform(0.15, 0.6), "strings": _some_strings(rng, told)})
    scenario = _scenario(rng, HALF_HOUR_S, irradiance=rng.uniform(600, 1050), shadow=shadows)
    return Case(seed, told, real, scenario, _cloud(rng, data) if cloudy else None)


def slowed(case: Case) -> Case:
    return replace(case, period_s=0.5)


def on_instrument(case: Case, instrument: InstrumentKind) -> Case:
    scored_from_s = max(case.scored_from_s, LEARNING_S)
    return replace(case, instrument=instrument, period_s=instrument.period_s, scored_from_s=scored_from_s)


def still_shade_case(seed: str) -> Case:
    """Fifteen scored minutes under the shadows of an arrival, at 0.95 sun."""
    case = arrival_case(seed, falls_s=0.0, stays_s=LEARNING_S + 899)
    scenario = Scenario.model_validate(case.scenario.model_dump() | {"irradiance": 950})
    return replace(case, scenario=scenario, scored_from_s=LEARNING_S)


def bought_to_fit(case: Case) -> Case:
    """On a load rated at 1.2 times the array's power and 1.3 times its Isc."""
    array = case.told
    return replace(case, limits=LimitSettings(watts=1.2 * array.v_mp * array.i_mp, amps=1.3 * array.i_sc))


def measured_cases(data: Path) -> list[Case]:
    """A cold start on each measured curve that has ratings and reaches 0.3 A."""
    index = data / "curves" / "index.csv"
    if not index.is_file():
        raise InputError(f"{data}: no curves/index.csv, so this is not the folder of measured data")
    cases = []
    with index.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            module, curve = _ratings(row), read_curve(index.parent / row["file"])
            if module and curve.amps.max() >= 0.3:
                told = ArraySettings(module=module)
                cases.append(Case(row["file"], told, curve, Scenario(duration=30.0), scored_from_s=20.0))
    return cases


def _ratings(row: dict[str, str]) -> ModuleSettings | None:
    if row["source"] in ESTIMATED_RATINGS:
        v_oc, i_sc, v_mp, i_mp, cells, diodes = ESTIMATED_RATINGS[row["source"]]
    elif row["voc_stc"]:
        v_oc, i_sc, v_mp, i_mp = (float(row[f"{key}_stc"]) for key in ("voc", "isc", "vmp", "imp"))
        cells = int(row["cells"] or 72)
        diodes = int(row["bypass_diodes"] or (2 if cells <= 36 else 3))
    else:
        return None
    return ModuleSettings(
        v_oc=v_oc, i_sc=i_sc, v_mp=v_mp, i_mp=i_mp, cells_in_series=cells, bypass_diodes=diodes
    )


def _scenario(rng: random.Random, duration: float, **keys: Any) -> Scenario:
    return Scenario.model_validate({"duration": duration, "temperature": rng.uniform(5, 60), **keys})


def _some_strings(rng: random.Random, array: ArraySettings) -> list[int]:
    """Half of all shadows lie across every string, and the rest across a run of neighbours."""
    count = array.strings if rng.random() < 0.5 else rng.randint(1, array.strings)
    first = rng.randint(1, array.strings - count + 1)
    return list(range(first, first + count))


def _cloud(rng: random.Random, data: Path | None) -> Record:
    if data is None:
        return _synthetic_cloud(rng)
    path = data / "irradiance" / "melpitz-broken-cloud-1s.csv"
    return read_irradiance(path, rng.choice(_sensors(path)))


@cache
def _sensors(path: Path) -> list[str]:
    with path.open(encoding="utf-8") as file:
        return next(csv.reader(file))[1:]


def _synthetic_cloud(rng: random.Random) -> Record:
    """A random field of cloud, from seconds to minutes across, that switches the direct beam."""
    seconds = np.arange(HALF_HOUR_S + 1)
    field = np.zeros_like(seconds)
    for period_s in np.geomspace(6, 900, 40):
        field += (period_s / 900) ** 0.5 * np.sin(2 * np.pi * (seconds / period_s + rng.random()))
    return seconds, 330 + 600 / (1 + np.exp(-3 * field / field.std()))

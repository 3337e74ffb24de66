"""The hotspot trial: weak cells, plain shade and healthy arrays, through the whole controller."""

import random
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from controller.assembly import Controller
from controller.core.messages import EventKind, State
from controller.core.settings import CoreSettings
from drivers.mock.scenario import Scenario
from drivers.mock.sources import CurveSource
from pvmodel.array import Conditions
from pvpeak.bench import scenes
from pvpeak.bench.diagnosis.faults import plain_shade, weak_cell
from pvpeak.results import Column, Mapper, ResultTable
from pvpeak.simulation.closed_loop import ClosedLoop

REPORT_SEEDS = "report"  # the diagnosis was tuned on others
RULES = ("shape", "slope")
# Nothing changes between the scans of a still scene, so they need not be ten minutes apart.
INTERVAL_S = 15.0
SINGLE_STRINGS: scenes.Size = ((1, 6), (1, 1))


@dataclass(frozen=True)
class Family:
    size: scenes.Size
    cases: int  # of each kind
    weak_kind: str = "weak"


FAMILIES = {
    "1-6 modules": Family(SINGLE_STRINGS, 120),
    "1-6 modules, weak cell beside shade": Family(SINGLE_STRINGS, 30, "weak and shaded"),
    "7-15 modules": Family(((7, 15), (1, 1)), 30),
    "16-25 modules": Family(((16, 25), (1, 1)), 20),
    "2 strings of 1-6": Family(((1, 6), (2, 2)), 20),
    "3-6 strings of 1-6": Family(((1, 6), (3, 6)), 20),
}
COLUMNS = (
    Column("cases", "Cases", 0),
    Column("caught", "Caught %"),
    Column("false_alarms", "False %"),
    Column("slope_caught", "Paper: caught %"),
    Column("slope_false_alarms", "Paper: false %"),
    Column("sound_cost", "Cost, healthy"),
    Column("shaded_cost", "Cost, shaded"),
)
WEATHER_COLUMNS = (Column("scans", "Scans", 0), Column("false_alarms", "False alarms", 0))


@dataclass
class Outcome:
    scans: int = 0
    alarms: int = 0
    periods_lost: float = 0.0


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    families = {"1-6 modules": Family(SINGLE_STRINGS, 12)} if quick else FAMILIES
    note = (
        "Simulated. Caught and False are alarms within two scans, on arrays with a weak leaky cell and on "
        "healthy or plainly shaded ones. Cost is the periods of peak power that one scan loses."
    )
    rows = {name: score_family(f"{REPORT_SEEDS}/{name}", family, mapper) for name, family in families.items()}
    tables = [ResultTable("hotspots", "Hotspots", COLUMNS, rows, note)]
    return tables if quick else [*tables, _weather_table(data, mapper)]


def score_family(seeds: str, family: Family, mapper: Mapper) -> dict[str, float | None]:
    kinds = ["sound", "shaded", family.weak_kind] * family.cases
    jobs = [(f"{seeds}/{number}", kind, family.size) for number, kind in enumerate(kinds)]
    results = list(mapper(_still_scene, jobs))

    def outcomes(rule: str, *wanted: str) -> list[Outcome]:
        return [result[rule] for kind, result in zip(kinds, results, strict=True) if kind in wanted]

    row: dict[str, float | None] = {"cases": len(kinds)}
    for rule, prefix in zip(RULES, ("", "slope_"), strict=True):
        for key, wanted in (("caught", [family.weak_kind]), ("false_alarms", ["sound", "shaded"])):
            row[prefix + key] = 100 * fmean(outcome.alarms > 0 for outcome in outcomes(rule, *wanted))
    for kind in ("sound", "shaded"):
        row[f"{kind}_cost"] = fmean(
            each.periods_lost / max(each.scans, 1) for each in outcomes("shape", kind)
        )
    return row


def still_case(seed: str, kind: str, size: scenes.Size) -> scenes.Case:
    rng = random.Random(seed)
    told, real = scenes.random_array(rng, size)
    suns, celsius = rng.uniform(0.6, 1.05), rng.uniform(5, 60)
    light = suns * plain_shade(rng, told) if "shaded" in kind else suns
    faults = (weak_cell(rng, told),) if "weak" in kind else ()
    curve = real.model().curve(Conditions(light, celsius, faults), points=2000)
    return scenes.Case(seed, told, curve, Scenario(duration=10 * INTERVAL_S))


def watch(case: scenes.Case, rule: str, interval_s: float, most_scans: int | None = None) -> Outcome:
    settings = {"array": case.told, "hotspot": {"rule": rule, "interval": interval_s}}
    controller, source = Controller(CoreSettings.model_validate(settings)), case.source()
    loop = ClosedLoop(controller, case.load(source), case.period_s)
    outcome, scanning = Outcome(), False
    for decision in loop.until(case.scenario.duration):
        if scanning and isinstance(source, CurveSource):
            outcome.periods_lost += 1 - loop.load.volts * loop.load.amps / source.peak_watts(loop.t)
        scanning = decision.state is State.SCANNING
        for event in decision.events:
            outcome.scans += event.kind is EventKind.SCAN_DONE
            outcome.alarms += event.kind is EventKind.HOTSPOT_RISK
        if outcome.scans == most_scans:
            break
    return outcome


def _still_scene(job: tuple[str, str, scenes.Size]) -> dict[str, Outcome]:
    case = still_case(*job)
    return {rule: watch(case, rule, INTERVAL_S, most_scans=2) for rule in RULES}


def _weather_table(data: Path | None, mapper: Mapper) -> ResultTable:
    seeds = [f"{REPORT_SEEDS}/weather/{number}" for number in range(2)]
    skies = {
        "Broken cloud": [scenes.cloud_case(seed, data, SINGLE_STRINGS) for seed in seeds],
        "Moving shadows": [scenes.shadows_case(seed, data, False, SINGLE_STRINGS) for seed in seeds],
        "Both": [scenes.shadows_case(f"{seed}/both", data, True, SINGLE_STRINGS) for seed in seeds],
    }
    rows: dict[str, dict[str, float | None]] = {}
    for name, cases in skies.items():
        outcomes = list(mapper(_changing_scene, cases))
        rows[name] = {
            "scans": sum(outcome.scans for outcome in outcomes),
            "false_alarms": sum(outcome.alarms for outcome in outcomes),
        }
    note = f"Simulated healthy strings of 1-6 modules, under {'measured' if data else 'synthetic'} cloud."
    return ResultTable("hotspots_in_weather", "Hotspot scans in changing light", WEATHER_COLUMNS, rows, note)


def _changing_scene(case: scenes.Case) -> Outcome:
    return watch(case, "shape", INTERVAL_S)

"""The hotspot trial's single strings, on instruments whose readings are old or averaged."""

from dataclasses import replace
from statistics import fmean

from drivers.mock.scenario import Scenario
from pvpeak.bench import scenes
from pvpeak.bench.diagnosis.hotspot_trial import INTERVAL_S, SINGLE_STRINGS, Outcome, still_case, watch
from pvpeak.bench.instruments import INSTRUMENTS, random_instrument
from pvpeak.bench.tracking.trial import Row
from pvpeak.results import Column, Mapper, ResultTable

SCANS = 3
_LONGEST_S = 900.0
COLUMNS = (Column("cases", "Cases", 0), Column("caught", "Caught %"), Column("false_alarms", "False %"))


def table(seeds: str, kinds: list[str], cases: int, mapper: Mapper) -> ResultTable:
    """`cases` is the number of sound arrays, and of plainly shaded ones, and of those with a weak cell."""
    rows = {kind: score(seeds, kind, cases, mapper) for kind in kinds}
    note = f"Simulated strings of 1-6 modules. Caught and False are alarms within {SCANS} scans."
    return ResultTable("hotspots_on_instruments", "Hotspots on instruments as they are", COLUMNS, rows, note)


def score(seeds: str, kind: str, cases: int, mapper: Mapper) -> Row:
    arrays = ["sound", "shaded", "weak"] * cases
    jobs = [(f"{seeds}/hotspot/{number}", array, kind) for number, array in enumerate(arrays)]
    alarmed = [outcome.alarms > 0 for outcome in mapper(_scan, jobs)]
    return {
        "cases": len(arrays),
        "caught": 100 * fmean(alarmed[2::3]),
        "false_alarms": 100 * fmean(alarmed[0::3] + alarmed[1::3]),
    }


def _scan(job: tuple[str, str, str]) -> Outcome:
    seed, array, kind = job
    case = replace(still_case(seed, array, SINGLE_STRINGS), scenario=Scenario(duration=_LONGEST_S))
    case = scenes.on_instrument(case, INSTRUMENTS.get(kind) or random_instrument(seed))
    return watch(case, "shape", INTERVAL_S, most_scans=SCANS)

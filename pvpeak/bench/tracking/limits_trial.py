"""What a load's ratings cost, when they are only a little above the array's."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

from pvpeak.bench import scenes
from pvpeak.bench.tracking.entrants import DEFAULT
from pvpeak.bench.tracking.race import Results, Trials, race_all
from pvpeak.bench.tracking.trial import REPORT_SEEDS, Row
from pvpeak.results import Column, Mapper, ResultTable

PERIOD_S = 0.3
PEERS = ("perturb and observe", "short scan", "swarm, 2 % steps")
COLUMNS = (
    Column("still_mean", "Still shade %", 2),
    Column("still_worst", "Worst %", 2),
    Column("shadows", "Shadows %", 2),
)


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    free = make_trials(REPORT_SEEDS, data, quick)
    limited = {trial: list(map(scenes.bought_to_fit, cases)) for trial, cases in free.items()}
    rows = {f"{DEFAULT}, within the limits": summarise(race_all(limited, [DEFAULT], mapper)[DEFAULT])}
    for name, results in race_all(free, [DEFAULT, *PEERS], mapper).items():
        rows[f"{name}, with no limits"] = summarise(results)
    note = (
        "Simulated, on an ideal instrument with a sample every 0.3 s. The limits are 1.2 times the array's "
        "rated power and 1.3 times its Isc. The peers know no limits."
    )
    return [ResultTable("limits", "A load bought to fit", COLUMNS, rows, note)]


def make_trials(seeds: str, data: Path | None, quick: bool) -> Trials:
    stills, shadows = (3, 1) if quick else (16, 12)
    trials = {
        "still": [scenes.still_shade_case(f"{seeds}/still/{n}") for n in range(stills)],
        "shadows": [scenes.shadows_case(f"{seeds}/shadows/{n}", data, n % 2 == 1) for n in range(shadows)],
    }
    return {trial: [replace(case, period_s=PERIOD_S) for case in cases] for trial, cases in trials.items()}


def summarise(results: Results) -> Row:
    still, shadows = ([score.percent for _, score in results[trial]] for trial in ("still", "shadows"))
    return {"still_mean": fmean(still), "still_worst": min(still), "shadows": fmean(shadows)}

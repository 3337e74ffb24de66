"""Tracking on instruments whose readings are old or averaged, beside peers that are told how long to wait."""

from pathlib import Path
from statistics import fmean

from pvpeak.bench import scenes
from pvpeak.bench.instruments import INSTRUMENTS, random_instrument
from pvpeak.bench.tracking import scan_trial
from pvpeak.bench.tracking.entrants import DEFAULT
from pvpeak.bench.tracking.race import Results, Trials, race_all
from pvpeak.bench.tracking.trial import REPORT_SEEDS, Row
from pvpeak.results import Column, Mapper, ResultTable

PEERS = ("perturb and observe", "sweep on a 10 % jump", "short scan", "swarm, 2 % steps")
STEADY_SUNS = (0.2, 0.5, 1.0)
COLUMNS = (
    Column("found", "Found %"),
    Column("steady", "Steady %", 2),
    Column("cloud", "Cloud %", 2),
    Column("shadows", "Shadows %", 2),
    Column("false_alarms", "False alarms", 0),
)


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    kinds = ["averaging"] if quick else [*INSTRUMENTS, "random"]
    rows = {}
    for kind in kinds:
        trials = make_trials(REPORT_SEEDS, kind, data, quick)
        for name, results in race_all(trials, [DEFAULT, *PEERS], mapper).items():
            rows[f"{kind}: {name}"] = summarise(results)
    note = (
        "Simulated. The peers are paced by hand for each instrument, and pvpeak is told nothing. In the "
        f"random rows each scene has its own. The cloud is {'measured' if data else 'synthetic'}."
    )
    return [
        ResultTable("instruments", "On instruments as they are", COLUMNS, rows, note),
        scan_trial.table(REPORT_SEEDS, kinds, 2 if quick else 40, mapper),
    ]


def make_trials(seeds: str, kind: str, data: Path | None, quick: bool) -> Trials:
    arrivals, arrays, clouds, shadows = (8, 1, 1, 1) if quick else (160, 2, 4, 8)
    if kind == "random" and not quick:
        arrays, clouds, shadows = 8, 12, 16
    learning_s = scenes.LEARNING_S
    trials = {
        "found": [
            scenes.arrival_case(f"{seeds}/arrival/{n}", falls_s=learning_s, stays_s=60)
            for n in range(arrivals)
        ],
        "steady": [
            scenes.static_case(f"{seeds}/static/{n}", suns, from_s=learning_s)
            for n in range(arrays)
            for suns in STEADY_SUNS
        ],
        "cloud": [scenes.cloud_case(f"{seeds}/cloud/{n}", data) for n in range(clouds)],
        "shadows": [scenes.shadows_case(f"{seeds}/shadows/{n}", data, n % 2 == 1) for n in range(shadows)],
    }
    return {
        trial: [
            scenes.on_instrument(case, INSTRUMENTS.get(kind) or random_instrument(case.seed))
            for case in cases
        ]
        for trial, cases in trials.items()
    }


def summarise(results: Results) -> Row:
    row: Row = {trial: fmean(score.percent for _, score in scores) for trial, scores in results.items()}
    if "found" in results:
        row["found"] = 100 * fmean(score.settled for _, score in results["found"])
    row["false_alarms"] = sum(
        score.alarms + (0 if case.is_shaded else score.shade_events)
        for scores in results.values()
        for case, score in scores
    )
    return row

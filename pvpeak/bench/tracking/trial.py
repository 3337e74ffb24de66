"""The tracking trials: every tracker on the same scenes and seeds."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from pvpeak.bench import scenes
from pvpeak.bench.tracking.entrants import DEFAULT, HANDICAPS, PEERS, SEARCHES
from pvpeak.bench.tracking.race import Results, Trials, race_all
from pvpeak.results import Column, Mapper, ResultTable

REPORT_SEEDS = "report"  # the defaults were tuned on others
COLUMNS = (
    Column("found", "Found %"),
    Column("lost", "Lost"),
    Column("measured_mean", "Curves %", 2),
    Column("measured_worst", "Worst %"),
    Column("static", "Static %", 3),
    Column("ramps", "Ramps %", 2),
    Column("cloud", "Cloud %", 2),
    Column("false_shade", "False shade", 0),
    Column("shadows", "Shadows %", 2),
    Column("slow", "Slow %", 2),
)

Row = dict[str, float | None]


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    main = [*PEERS, *SEARCHES]
    rows = score_trials(
        make_trials(REPORT_SEEDS, data, quick), main if quick else [*main, *HANDICAPS], mapper
    )
    sky = "The cloud is measured." if data else "The cloud is synthetic; measured curves skipped (no --data)."
    note = (
        "Simulated. Found and Lost (in periods) are for shade arrival; Curves and Worst for measured curves. "
        f"The EN 50530 ramps are second-hand, from a test report. {sky}"
    )
    tracking = ResultTable("tracking", "Tracking", COLUMNS, {name: rows[name] for name in main}, note)
    if quick:
        return [tracking]
    stressed = {name: rows[name] for name in (DEFAULT, *HANDICAPS)}
    large = make_trials(REPORT_SEEDS, data, quick=True, size=scenes.LARGE_SIZE)
    stressed["16-30 modules, 7-20 strings"] = score_trials(large, [DEFAULT], mapper)[DEFAULT]
    note = "The last row has the fewer cases of --quick, and only the steepest ramps."
    return [tracking, ResultTable("robustness", "The default under handicaps", COLUMNS, stressed, note)]


def make_trials(seeds: str, data: Path | None, quick: bool, size: scenes.Size = scenes.USUAL_SIZE) -> Trials:
    arrivals, statics, clouds, shadows = (40, 1, 1, 2) if quick else (400, 2, 4, 12)
    ramps = scenes.RAMPS[10::6] if quick else scenes.RAMPS
    measured = scenes.measured_cases(data) if data and size == scenes.USUAL_SIZE else []
    moving = [scenes.shadows_case(f"{seeds}/shadows/{n}", data, n % 2 == 1, size) for n in range(shadows)]
    return {
        "arrival": [scenes.arrival_case(f"{seeds}/arrival/{n}", size) for n in range(arrivals)],
        "measured": measured[::6] if quick else measured,
        "static": [
            scenes.static_case(f"{seeds}/static/{n}", suns, size)
            for n in range(statics)
            for suns in scenes.STATIC_WEIGHTS
        ],
        "ramps": [scenes.ramp_case(f"{seeds}/ramps/{n}", ramp, size) for n, ramp in enumerate(ramps)],
        "cloud": [scenes.cloud_case(f"{seeds}/cloud/{n}", data, size) for n in range(clouds)],
        "shadows": moving,
        "slow": [scenes.slowed(case) for case in moving],
    }


def score_trials(trials: Trials, names: Sequence[str], mapper: Mapper) -> dict[str, Row]:
    return {name: _summarise(by_trial) for name, by_trial in race_all(trials, names, mapper).items()}


def _summarise(by_trial: Results) -> Row:
    row: Row = dict.fromkeys(column.key for column in COLUMNS)
    for trial, results in by_trial.items():
        scores = [score for _, score in results]
        percent = fmean([score.percent for score in scores], [case.weight for case, _ in results])
        match trial:
            case "arrival":
                row["found"] = 100 * fmean(score.found for score in scores)
                row["lost"] = fmean(score.periods_lost for score in scores)
            case "measured":
                row |= {"measured_mean": percent, "measured_worst": min(score.percent for score in scores)}
            case "cloud":
                row |= {"cloud": percent, "false_shade": sum(score.shade_events for score in scores)}
            case _:
                row[trial] = percent
    return row

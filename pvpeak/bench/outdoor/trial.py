"""Tracking under the shadows of poles, chimneys and trees, beside every peer."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from pvpeak.bench import scenes
from pvpeak.bench.instruments import INSTRUMENTS
from pvpeak.bench.outdoor.scenes import KINDS, outdoor_case
from pvpeak.bench.tracking.entrants import DEFAULT, PEERS
from pvpeak.bench.tracking.race import Results, Score, Trials, race_all
from pvpeak.bench.tracking.trial import REPORT_SEEDS, Row
from pvpeak.results import Column, Mapper, ResultTable

SCENES_OF_A_KIND = 3
SLOW_INSTRUMENTS = ("averaging", "bench")
QUICK_KINDS = ("pole, cloud", "chimney")  # a tree's curves take seconds to solve
SUMMARY = (
    Column("mean", "Mean %", 2),
    Column("loss_ratio", "Loss ratio", 2),
    Column("worst_gap", "Worst gap", 2),
)
COUNTS = (
    Column("searches", "Searches", 0),
    Column("shade_events", "Most shade", 0),
    Column("false_findings", "False findings", 0),
)


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    kinds = QUICK_KINDS if quick else tuple(KINDS)
    columns = (*(Column(kind, kind.capitalize()) for kind in kinds), *SUMMARY)
    note = (
        "Simulated. Loss ratio: the energy lost, over what the best other tracker loses. Worst gap: the "
        "lead in points over a scene's best other tracker, where it is least. On a slow instrument the peers "
        f"are paced by hand. The cloud is {'measured' if data else 'synthetic'}."
    )
    tables, counts = [], {}
    for instrument in ("ideal",) if quick else ("ideal", *SLOW_INSTRUMENTS):
        trials = make_trials(REPORT_SEEDS, kinds, 1 if quick else SCENES_OF_A_KIND, instrument, data)
        results = race_all(trials, [*PEERS, DEFAULT], mapper)
        title = f"Under outdoor shade, on the {instrument} instrument"
        tables.append(ResultTable(f"outdoor_{instrument}", title, columns, summarise(results), note))
        counts[instrument] = count_events(_scores(results[DEFAULT]))
    note = "Searches are the mean, and `shade` events the most, in a scene of 15 minutes."
    return [*tables, ResultTable("outdoor_events", "The default under outdoor shade", COUNTS, counts, note)]


def make_trials(seeds: str, kinds: Sequence[str], each: int, instrument: str, data: Path | None) -> Trials:
    def case(kind: str, number: int) -> scenes.Case:
        ideal = outdoor_case(f"{seeds}/outdoor/{kind}/{number}", KINDS[kind], data)
        return ideal if instrument == "ideal" else scenes.on_instrument(ideal, INSTRUMENTS[instrument])

    return {kind: [case(kind, number) for number in range(each)] for kind in kinds}


def summarise(results: dict[str, Results]) -> dict[str, Row]:
    """A row for each tracker, which compares it with all the others."""
    percents = {name: [score.percent for score in _scores(by_kind)] for name, by_kind in results.items()}
    rows = {}
    for name, own in percents.items():
        others = [each for other, each in percents.items() if other != name]
        row: Row = {kind: fmean(score.percent for _, score in cases) for kind, cases in results[name].items()}
        rows[name] = row | {
            "mean": fmean(own),
            "loss_ratio": (100 - fmean(own)) / (100 - max(map(fmean, others))),
            "worst_gap": min(percent - max(rest) for percent, *rest in zip(own, *others, strict=True)),
        }
    return rows


def count_events(scores: Sequence[Score]) -> Row:
    return {
        "searches": fmean(score.searches for score in scores),
        "shade_events": max(score.shade_events for score in scores),
        "false_findings": sum(score.alarms for score in scores),
    }


def _scores(results: Results) -> list[Score]:
    return [score for cases in results.values() for _, score in cases]

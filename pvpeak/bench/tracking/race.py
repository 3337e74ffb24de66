"""Trackers side by side in one scene, with the same noise."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median

from controller.core.messages import Event, EventKind
from pvpeak.bench.scenes import Case
from pvpeak.bench.tracking.entrants import ENTRANTS
from pvpeak.results import Mapper
from pvpeak.simulation.closed_loop import ClosedLoop

END_S = 10.0  # of a case, in which a tracker should stand on the peak
_ALARMS = {
    EventKind.HOTSPOT_RISK,
    EventKind.FINDING,
    EventKind.SHORT_CIRCUIT,
    EventKind.UNRESPONSIVE,
    EventKind.FAULT,
}


@dataclass
class Score:
    """Energies are in joules, and are true values, not readings."""

    period_s: float
    drawn: float = 0.0
    available: float = 0.0
    samples: int = 0
    shares_at_end: list[float] = field(default_factory=list)  # of the peak, at each sample
    shade_events: int = 0
    searches: int = 0
    alarms: int = 0  # no array in these trials has a fault, though shade does make steps

    @property
    def percent(self) -> float:
        return 100 * self.drawn / self.available

    @property
    def periods_lost(self) -> float:
        return self.samples * (1 - self.drawn / self.available)

    @property
    def found(self) -> bool:
        return fmean(self.shares_at_end[-round(3 / self.period_s) :]) >= 0.99

    @property
    def settled(self) -> bool:
        """Like `found`, but a slow search that happens to fall in the last seconds does not count."""
        return median(self.shares_at_end) >= 0.99

    def count(self, event: Event, shaded: bool) -> None:
        self.shade_events += event.kind is EventKind.SHADE
        self.searches += event.kind is EventKind.SEARCH_DONE
        self.alarms += event.kind in _ALARMS and not (shaded and event.details.get("kind") == "steps")


def race(case: Case, names: Iterable[str]) -> dict[str, Score]:
    source, period_s, shaded = case.source(), case.period_s, case.is_shaded
    scores = {name: Score(period_s) for name in names}
    lanes = []
    for name, score in scores.items():
        entrant = ENTRANTS[name]
        load = case.load(source, entrant.worsen(case.flaws(), case.told))
        lanes.append((ClosedLoop(entrant.make(case), load, period_s), score))

    for index in range(round(case.scenario.duration / period_s)):
        t = index * period_s
        # An ideal instrument stands at each reading's point for the period before it.
        middle_s = t - period_s / 2 if case.instrument else t
        peak_watts = source.peak_watts(middle_s) if t >= case.scored_from_s else None
        for loop, score in lanes:
            before_joules = loop.load.drawn_joules
            for event in loop.step().events:
                score.count(event, shaded)
            if peak_watts and index:
                joules = loop.load.drawn_joules - before_joules
                score.drawn += joules
                score.available += peak_watts * period_s
                score.samples += 1
                if t >= case.scenario.duration - END_S:
                    score.shares_at_end.append(joules / period_s / peak_watts)
    return scores


Trials = dict[str, list[Case]]
Results = dict[str, list[tuple[Case, Score]]]  # by trial


def race_all(trials: Trials, names: Sequence[str], mapper: Mapper) -> dict[str, Results]:
    """Each tracker's scores, by its name."""
    jobs = [(trial, case) for trial, cases in trials.items() for case in cases]
    jobs.sort(key=lambda job: -job[1].scenario.duration / job[1].period_s)  # so that no core idles at the end
    results: dict[str, Results] = {name: defaultdict(list) for name in names}
    for (trial, case), scores in zip(jobs, mapper(_race, [(case, names) for _, case in jobs]), strict=True):
        for name, score in scores.items():
            results[name][trial].append((case, score))
    return results


def _race(job: tuple[Case, Sequence[str]]) -> dict[str, Score]:
    return race(*job)

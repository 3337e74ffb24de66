"""Trackers side by side in one scene, with the same noise."""

from collections.abc import Iterable
from dataclasses import dataclass

from controller.core.messages import EventKind
from pvpeak.bench.scenes import Case
from pvpeak.bench.tracking.entrants import ENTRANTS
from pvpeak.simulation.closed_loop import ClosedLoop

SETTLED_S = 3.0  # the end of a case, in which a tracker should stand on the peak


@dataclass
class Score:
    """Energies are sums of watts over samples, and are true values, not readings."""

    drawn: float = 0.0
    available: float = 0.0
    samples: int = 0
    drawn_at_end: float = 0.0
    available_at_end: float = 0.0
    shade_events: int = 0

    @property
    def percent(self) -> float:
        return 100 * self.drawn / self.available

    @property
    def periods_lost(self) -> float:
        return self.samples * (1 - self.drawn / self.available)

    @property
    def found(self) -> bool:
        return self.drawn_at_end >= 0.99 * self.available_at_end


def race(case: Case, names: Iterable[str]) -> dict[str, Score]:
    source = case.source()
    scores = {name: Score() for name in names}
    lanes = []
    for name, score in scores.items():
        entrant = ENTRANTS[name]
        load = case.load(source, entrant.worsen(case.flaws(), case.told))
        lanes.append((ClosedLoop(entrant.make(case.told), load, case.period_s), score))

    for index in range(round(case.scenario.duration / case.period_s)):
        t = index * case.period_s
        peak_watts = source.peak_watts(t) if t >= case.scored_from_s else None
        at_end = t >= case.scenario.duration - SETTLED_S
        for loop, score in lanes:
            for event in loop.step().events:
                score.shade_events += event.kind is EventKind.SHADE
            if peak_watts is not None:
                watts = loop.load.volts * loop.load.amps
                score.drawn += watts
                score.available += peak_watts
                score.samples += 1
                if at_end:
                    score.drawn_at_end += watts
                    score.available_at_end += peak_watts
    return scores

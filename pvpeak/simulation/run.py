"""The core on the mock, in simulated time."""

import copy
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from controller.assembly import Controller
from controller.config import Config
from controller.core.messages import Decision, Event, EventKind, State
from drivers.mock.load import MockLoad
from pvpeak.simulation.closed_loop import ClosedLoop, PacedByHand
from pvpeak.simulation.hill_climber import PerturbAndObserve
from pvpeak.simulation.instrument import AssumedInstrument

MOST_EVENTS_KEPT = 200
_ROUTINE = (EventKind.SEARCH_DONE, EventKind.SCAN_DONE)


class Point(NamedTuple):
    """Where a tracker holds the array in truth, which its noisy sensors do not quite tell it."""

    volts: float
    amps: float

    @property
    def watts(self) -> float:
        return self.volts * self.amps


class Moment(NamedTuple):
    t: float
    available_watts: float
    point: Point
    decision: Decision
    climber: Point | None


@dataclass(frozen=True)
class Simulation:
    config: Config
    load: MockLoad
    duration_s: float
    period_s: float
    array_text: str = ""
    scene_text: str = ""
    compare: bool = False  # run a plain hill climber beside pvpeak, with the same noise
    instrument: AssumedInstrument | None = None  # what `config`, `load` and `period_s` stand for

    @property
    def samples(self) -> int:
        return max(math.ceil(round(self.duration_s / self.period_s, 6)), 1)

    def moments(self) -> Iterator[Moment]:
        """Each sample in turn. Nothing is kept, so a day needs no more memory than a minute."""
        source = self.load.source
        ours = ClosedLoop(Controller(self.config), self._fresh_load(), self.period_s)
        wait_s = self.instrument.delay_s if self.instrument else 0.0  # which pvpeak is not told
        paced = PacedByHand(PerturbAndObserve(self.config.array), wait_s)
        climber = ClosedLoop(paced, self._fresh_load(), self.period_s)
        climber_point = None
        for _ in range(self.samples):
            decision = ours.step()
            if self.compare:
                climber.step()
                climber_point = Point(climber.load.volts, climber.load.amps)
            point = Point(ours.load.volts, ours.load.amps)
            # The peak is found on a grid of voltages, and a tracker can stand between two of them.
            yield Moment(ours.t, max(source.peak_watts(ours.t), point.watts), point, decision, climber_point)

    def _fresh_load(self) -> MockLoad:
        load = copy.deepcopy(self.load, {id(self.load.source): self.load.source})
        load.switch_on(0.0)
        return load


@dataclass
class Summary:
    period_s: float
    available_wh: float = 0.0
    drawn_wh: float = 0.0
    climber_wh: float | None = None
    states: Counter[State] = field(default_factory=Counter)
    event_counts: Counter[EventKind] = field(default_factory=Counter)
    events: list[tuple[float, Event]] = field(default_factory=list)  # the first that are not routine
    last: Moment | None = None

    def add(self, moment: Moment) -> None:
        hours = self.period_s / 3600
        self.available_wh += moment.available_watts * hours
        self.drawn_wh += moment.point.watts * hours
        if moment.climber:
            self.climber_wh = (self.climber_wh or 0.0) + moment.climber.watts * hours
        self.states[moment.decision.state] += 1
        for event in moment.decision.events:
            self.event_counts[event.kind] += 1
            if event.kind not in _ROUTINE and len(self.events) < MOST_EVENTS_KEPT:
                self.events.append((moment.t, event))
        self.last = moment

    @property
    def events_not_kept(self) -> int:
        return sum(count for kind, count in self.event_counts.items() if kind not in _ROUTINE) - len(
            self.events
        )

    def share(self, energy_wh: float) -> float | None:
        """Of the energy available. None if there was next to none."""
        return energy_wh / self.available_wh if self.available_wh > 1e-12 else None

    def as_json(self) -> dict[str, Any]:
        compared = {} if self.climber_wh is None else {"hill_climber_wh": self.climber_wh}
        return {
            "seconds": self.states.total() * self.period_s,
            "available_wh": self.available_wh,
            "energy_wh": self.drawn_wh,
            "efficiency": self.share(self.drawn_wh),
            **compared,
            "state_seconds": {str(state): self.states[state] * self.period_s for state in State},
            "event_counts": {str(kind): self.event_counts[kind] for kind in EventKind},
            "events": [
                {"t": t, "kind": str(event.kind), "message": event.message} for t, event in self.events
            ],
        }

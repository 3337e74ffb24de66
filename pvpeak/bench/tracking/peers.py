"""The conventional trackers that pvpeak is measured against."""

import math
import random
from collections import deque
from collections.abc import Generator

from controller.core.messages import Decision, Sample, State
from controller.core.settings import ArraySettings
from pvpeak.simulation.hill_climber import STEP, PerturbAndObserve

SWEEP_POINTS = 50
JUMP = 0.1

Search = Generator[float | None, Sample, float]


class PlainIncrementalConductance(PerturbAndObserve):
    """Compares dI/dV between two samples with -I/V."""

    def _choose_direction(self, sample: Sample) -> float:
        rise_volts, rise_amps = sample.volts - self._last.volts, sample.amps - self._last.amps
        if not rise_volts:
            return math.copysign(1.0, rise_amps)
        return math.copysign(1.0, sample.amps + sample.volts * rise_amps / rise_volts)


class SweepingTracker(PerturbAndObserve):
    """Perturb and observe, with a search at the start, on a timer, and if asked on each jump in power."""

    def __init__(
        self, array: ArraySettings, step: float = STEP, interval_s: float = math.inf, on_jump: bool = False
    ) -> None:
        super().__init__(array, step)
        self._interval_s = interval_s
        self._on_jump = on_jump
        self._due = -math.inf
        self._last_second: deque[Sample] = deque()
        self._search: Search | None = None

    def step(self, sample: Sample) -> Decision:
        if self._search:
            try:
                return Decision(self._search.send(sample), State.SEARCHING)
            except StopIteration as done:
                self._search, self._volts, self._last = None, done.value, sample
                self._last_second.clear()
                return Decision(self._volts, State.TRACKING)
        if sample.t >= self._due or (self._on_jump and self._jumped(sample)):
            self._due = sample.t + self._interval_s
            self._search = self._find_peak()
            return Decision(next(self._search), State.SEARCHING)
        return super().step(sample)

    def _jumped(self, sample: Sample) -> bool:
        window = self._last_second
        window.append(sample)
        if sample.t - window[0].t < 0.999:
            return False
        before = window.popleft().watts
        return abs(sample.watts - before) > JUMP * abs(before)

    def _find_peak(self) -> Search:
        best = top = yield None
        for index in range(1, SWEEP_POINTS):
            sample = yield top.volts * (1 - index / SWEEP_POINTS)
            best = max(best, sample, key=lambda point: point.watts)
        return best.volts


class ParticleSwarm(SweepingTracker):
    """Each particle is a voltage, and each evaluation costs a sample. Restarts on a jump, and on a timer."""

    PARTICLES, MOST_ROUNDS = 5, 8
    INERTIA, OWN_PULL, SWARM_PULL = 0.3, 1.0, 1.5

    def __init__(self, array: ArraySettings, step: float = STEP) -> None:
        super().__init__(array, step, interval_s=300.0, on_jump=True)
        self._random = random.Random(0).random

    def _find_peak(self) -> Search:
        v_oc = self._array.v_oc
        places = [v_oc * (0.2 + 0.62 * index / (self.PARTICLES - 1)) for index in range(self.PARTICLES)]
        speeds = [0.0] * self.PARTICLES
        bests = [(-math.inf, place) for place in places]
        for _ in range(self.MOST_ROUNDS):
            for index, place in enumerate(places):
                sample = yield place
                bests[index] = max(bests[index], (sample.watts, sample.volts))
            leader = max(bests)[1]
            if max(abs(place - leader) for place in places) < 0.03 * v_oc:
                break
            for index, place in enumerate(places):
                speeds[index] = (
                    self.INERTIA * speeds[index]
                    + self.OWN_PULL * self._random() * (bests[index][1] - place)
                    + self.SWARM_PULL * self._random() * (leader - place)
                )
                places[index] = min(max(place + speeds[index], 0.05 * v_oc), v_oc)
        return max(bests)[1]

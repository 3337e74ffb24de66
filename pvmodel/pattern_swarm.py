"""Particle swarm optimisation over the unit cube, with every particle scored in one call."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pvmodel.diode import Floats


class Tuning(NamedTuple):
    """Equations 15 and 16 of Krstić et al., with their figures."""

    particles: int = 100
    rounds: int = 100
    first_inertia: float = 0.8
    last_inertia: float = 0.3
    own_pull: float = 0.8
    social_pull: float = 0.7


class Swarm:
    """Flies one round at a time, so that a caller with a deadline can spread the work."""

    def __init__(
        self, cost: Callable[[Floats], Floats], start: Floats, tuning: Tuning, rng: np.random.Generator
    ) -> None:
        """`start` has a row for each particle, and `cost` gives a figure for each row."""
        self._cost = cost
        self._tuning = tuning
        self._rng = rng
        self._inertias = np.linspace(tuning.last_inertia, tuning.first_inertia, tuning.rounds).tolist()
        self._places = np.clip(start, 0, 1)
        self._speeds = np.zeros_like(self._places)
        self._own_best = self._places.copy()
        self._own_cost = cost(self._places)

    @property
    def done(self) -> bool:
        return not self._inertias

    @property
    def best(self) -> Floats:
        return np.asarray(self._own_best[self._own_cost.argmin()])

    def fly(self, rounds: int | None = None) -> None:
        """Fly this many more rounds, or all that are left."""
        for _ in range(min(rounds or len(self._inertias), len(self._inertias))):
            own, social = self._rng.random((2, *self._places.shape))
            self._speeds = (
                self._inertias.pop() * self._speeds
                + self._tuning.own_pull * own * (self._own_best - self._places)
                + self._tuning.social_pull * social * (self.best - self._places)
            )
            self._places = np.clip(self._places + self._speeds, 0, 1)
            cost = self._cost(self._places)
            better = cost < self._own_cost
            self._own_best[better], self._own_cost[better] = self._places[better], cost[better]

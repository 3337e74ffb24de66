"""The controller on the mock, in simulated time, with everything kept for inspection."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller import Controller, Sample
from controller.core.limits import LimitGuard
from controller.core.parts import Estimates
from drivers.mock.load import Flaws, MockLoad
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from pvpeak.bench.instruments import INSTRUMENTS, random_instrument
from tests.support import make_config

SEARCHES = ["bounded", "slope-region", "pattern-fit", "sweep", "none"]


class Step(NamedTuple):
    t: float
    volts: float
    amps: float
    peak_watts: float
    decision: object

    @property
    def watts(self):
        return self.volts * self.amps


def guard(response=None, modules=1, strings=1, **limits):
    config = make_config(modules, strings, limits=limits)
    estimates = Estimates.at_first(config.array)
    estimates.response = response
    return LimitGuard(config.limits, estimates)


def shadow(width=1 / 3, light=0.25, falls=10.0, lifts=1e6):
    timeline = [[falls, 1.0], [falls + 1, light], [lifts, light], [lifts + 1, 1.0]]
    return {"light": timeline, "centre": width / 2, "width": width}


class Rig:
    def __init__(self, config, scenario=None, *, record=None, source=None, period=0.1, **flaws):
        array = config.array
        scene = Scene(array.model(), Scenario.model_validate(scenario or {}), record)
        noise = {"noise_volts": 0.0005 * array.v_oc, "noise_amps": 0.0005 * array.i_sc}
        self.load = MockLoad(source or ModelSource(scene), Flaws(**noise | flaws))
        self.controller = Controller(config)
        self.period = period
        self.steps = []

    @classmethod
    def on(cls, kind, config, scenario=None, *, source=None, seed="", **timing):
        """On one of the trials' instruments. Each further keyword changes its timing."""
        instrument = INSTRUMENTS.get(kind) or random_instrument(kind)
        flaws = instrument.flaws(config.array, seed)
        flaws = replace(flaws, timing=replace(flaws.timing, **timing))
        return cls(config, scenario, source=source, period=instrument.period_s, **vars(flaws))

    @property
    def t(self):
        return len(self.steps) * self.period

    def step(self, **overrides):
        t, load = self.t, self.load
        volts, amps = load.read(t)
        decision = self.controller.step(Sample(**{"t": t, "volts": volts, "amps": amps} | overrides))
        load.hold(decision.setpoint)
        self.steps.append(Step(t, load.volts, load.amps, load.source.peak_watts(t), decision))
        return decision

    def run(self, seconds, **overrides):
        for _ in range(round(seconds / self.period)):
            self.step(**overrides)
        return self

    def run_until(self, state, most_seconds=60):
        for _ in range(round(most_seconds / self.period)):
            if self.step().state == state:
                return self
        raise AssertionError(f"never reached {state}")

    def sweep(self, points=30, **options):
        """Returns the `sweep_done` event."""
        self.controller.request_sweep(points, **options)
        while not (done := [event for event in self.step().events if event.kind == "sweep_done"]):
            assert self.t < 400, "the sweep never ended"
        return done[0]

    def since(self, t):
        return [step for step in self.steps if step.t >= t]

    def highest(self, key):
        """Of the true `amps` or `watts`. Ripple is the instrument's own, so it is averaged away."""
        values = [getattr(step, key) for step in self.steps]
        return max(np.convolve(values, np.ones(20) / 20) if self.load.flaws.ripple else values)

    def efficiency(self, since=0.0):
        steps = self.since(since)
        return sum(step.watts for step in steps) / sum(step.peak_watts for step in steps)

    def events(self, kind):
        return [event for step in self.steps for event in step.decision.events if event.kind == kind]

    def states(self, since=0.0):
        return {step.decision.state for step in self.since(since)}

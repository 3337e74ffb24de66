"""The control loop's mind: samples in, set points out.

`step` checks each sample against the limits, steers toward the voltage that the present state's task has
asked for, and resumes the task on arrival. When a task ends, its trigger moves the state machine on.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from controller.core.messages import Decision, Event, EventKind, Sample, State
from controller.core.parts import Estimates, Parts, Probes
from controller.core.settings import CoreSettings
from controller.core.states import WORKING, StateMachine, Trigger
from controller.core.steering import Steering
from controller.core.tasks import Tasks

ABSURD = 1e5  # volts or amps: a marker such as 9.9E37, not a reading
BLIND_SAMPLES = 10  # this many unusable readings in a row open the circuit


class Core:
    _settings: CoreSettings
    _estimates: Estimates
    _tasks: Tasks

    def __init__(
        self, settings: CoreSettings, make_parts: Callable[[CoreSettings, Estimates], Parts]
    ) -> None:
        self._make_parts = make_parts
        self._states = StateMachine()
        self._events: list[Event] = []
        self._task: Probes[Trigger] | None = None
        self._wanted_volts: float | None = None
        self._last_t = -math.inf
        self._blind_samples = 0
        self._assemble(settings)
        self.restart(settings)

    @property
    def state(self) -> State:
        return self._states.state

    @property
    def findings(self) -> tuple[dict[str, Any], ...]:
        """The active findings, each with `kind` and `message`."""
        return self._parts.findings

    def save(self) -> dict[str, Any]:
        """What should outlive this process, fit for JSON. Only `restore` can read it."""
        return {key: value for source in self._parts.finding_sources for key, value in source.save().items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take up what `save` gave, before the first sample."""
        for source in self._parts.finding_sources:
            source.restore(saved)

    def step(self, sample: Sample) -> Decision:
        """Take the reading that answers the last set point, and decide the next."""
        # NaN fails every comparison.
        if abs(sample.volts) < ABSURD and abs(sample.amps) < ABSURD and abs(sample.t) < 1e15:
            self._blind_samples = 0
            sample = self._keep_time(sample)
            self._watch_for_faults(sample)
            if self.state is not State.FAULT:
                self._advance(sample)
        else:
            self._blind_samples += 1
            if self._blind_samples == BLIND_SAMPLES:
                self._drop_task()
        events = tuple(self._events)
        self._events.clear()
        return Decision(self._steering.setpoint, self.state, events)

    def request_scan(self) -> None:
        """Search and scan as soon as there is light."""
        self._tasks.look_now()

    def request_sweep(self, points: int) -> None:
        """Take a whole curve, which a `sweep_done` event will carry. Ignored in `fault`."""
        if self.state is not State.FAULT:
            self._tasks.sweep_points = max(points, 2)

    def trip(self, reason: str) -> None:
        """Latch `fault`."""
        if self.state is not State.FAULT:
            self._states.fire(Trigger.TRIP)
            self._drop_task()
            self._events.append(Event(EventKind.FAULT, reason))

    def reset(self) -> None:
        """Leave `fault`. The next sample is taken at open circuit."""
        if self.state is State.FAULT:
            self._states.fire(Trigger.RESET)
            self.restart(self._settings)

    def restart(self, config: CoreSettings) -> None:
        """Start again from open circuit, dropping unfinished work. A fault stays latched."""
        if _what_parts_read(config) != _what_parts_read(self._settings):
            saved = self.save()
            self._assemble(config)
            self.restore(saved)
        self._settings = config
        self._estimates.period_s = config.control.period or self._estimates.period_s
        self._steering = Steering(config, self._estimates)
        self._tasks.restart(self._steering.guard)
        self._drop_task()

    def _assemble(self, settings: CoreSettings) -> None:
        self._settings = settings
        self._estimates = Estimates.at_first(settings.array)
        self._parts = self._make_parts(settings, self._estimates)
        self._tasks = Tasks(self._estimates, self._parts, settings.hotspot.interval, self._events.append)

    def _keep_time(self, sample: Sample) -> Sample:
        elapsed_s = sample.t - self._last_t
        if elapsed_s < 0:
            return replace(sample, t=self._last_t)
        if 0 < elapsed_s < math.inf:  # one stall must not pass for the instrument's pace
            self._estimates.period_s = max(min(elapsed_s, 1.5 * self._estimates.period_s), 1e-4)
        self._last_t = sample.t
        return sample

    def _watch_for_faults(self, sample: Sample) -> None:
        if self.state is State.FAULT:
            return
        guard = self._steering.guard
        if reason := guard.check(sample):
            self.trip(reason)
            return
        on_a_peak = self.state is State.TRACKING and not (sample.curtailed or guard.at_limit)
        for monitor in self._parts.monitors:
            if event := monitor.watch(sample, self._tasks.centre_volts if on_a_peak else None):
                self._events.append(event)
                if event.kind is EventKind.SHORT_CIRCUIT and self._settings.short_circuit.action == "fault":
                    self.trip(event.message)

    def _advance(self, sample: Sample) -> None:
        tasks = self._tasks
        tasks.here = sample
        if self._task is None:
            self._begin_task()
        elif sample.curtailed and (trigger := tasks.yield_to_device(self.state)):
            self._begin_task(trigger)
        elif self._steering.arrived(sample):
            if self._wanted_volts is None and self._steering.setpoint is None:
                self._estimates.v_oc = sample.volts
            try:
                self._wanted_volts = self._task.send(sample)
            except StopIteration as done:
                self._begin_task(done.value)

        volts = self._wanted_volts
        if volts is not None:
            if self.state is not State.TRACKING:  # searches and scans speak in measured volts
                volts -= self._estimates.offset_volts
            if self.state is not State.SCANNING:
                volts = max(volts, tasks.floor_volts)
        self._steering.steer(sample, volts)

    def _begin_task(self, trigger: Trigger | None = None) -> None:
        """Move on, and run the new state's task as far as its first request."""
        if trigger:
            self._states.fire(trigger)
        self._task = self._tasks.begin(self.state, at_open_circuit=self._steering.setpoint is None)
        try:
            self._wanted_volts = next(self._task)
        except StopIteration as done:
            self._begin_task(done.value)

    def _drop_task(self) -> None:
        if self.state in WORKING:
            self._states.fire(Trigger.REST)
        self._task = self._wanted_volts = None
        self._steering.open_circuit()


def _what_parts_read(settings: CoreSettings) -> tuple[object, ...]:
    """While these settings stay, so do the parts and all that they have learnt."""
    control = settings.control
    return settings.array, settings.hotspot, settings.short_circuit, control.search, control.detectors

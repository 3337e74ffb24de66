"""The controller's core: samples in, set points out.

    sample -> limits -> instrument's response -> the state's task -> slew and limits -> set point

The limits see every reading. The task sees only those that answer the voltage it asked for. When a task ends,
its trigger moves the state machine on.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from controller.core.clock import Clock
from controller.core.messages import Decision, Event, EventKind, Sample, State
from controller.core.parts import Estimates, Parts, Probes
from controller.core.response.liveness import Check, Liveness
from controller.core.response.model import Response
from controller.core.response.settling import Settling
from controller.core.response.tolerance import FOR_SCANS, FOR_SEARCHES, FOR_SWEEPS, FOR_TRACKING, Tolerance
from controller.core.settings import CoreSettings
from controller.core.states import WORKING, StateMachine, Trigger
from controller.core.steering import Steering
from controller.core.sweep import Direction
from controller.core.sweep_task import SweepTask
from controller.core.tasks import Tasks

ABSURD = 1e5  # volts or amps: a marker such as 9.9E37, not a reading
ABSURD_S = 1e15  # beyond this a timestamp cannot hold fractions of a second
BLIND_SAMPLES = 10  # this many unusable readings in a row open the circuit


class Core:
    _settings: CoreSettings
    _estimates: Estimates
    _tasks: Tasks
    _settling: Settling
    _liveness: Liveness

    def __init__(
        self, settings: CoreSettings, make_parts: Callable[[CoreSettings, Estimates], Parts]
    ) -> None:
        self._make_parts = make_parts
        self._states = StateMachine()
        self._events: list[Event] = []
        self._task: Probes[Trigger] | None = None
        self._wanted_volts: float | None = None
        self._check: Check | None = None
        self._clock = Clock(settings.control.period or Estimates.sample_s)
        self._checking_volts: float | None = None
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

    @property
    def response(self) -> Response | None:
        """How the instrument's readings trail its set points. None until that is learnt."""
        return self._settling.learner.response

    @property
    def unresponsive(self) -> str | None:
        """Why the readings cannot be believed, from when moves stop showing in them until they show again."""
        return self._liveness.failure

    @property
    def progress(self) -> tuple[int, int] | None:
        """The readings taken and expected, of a sweep under way."""
        sweep = self._tasks.sweeping
        return (sweep.readings, sweep.expected_readings) if sweep and self.state is State.SCANNING else None

    def save(self) -> dict[str, Any]:
        """What should outlive this process, fit for JSON. Only `restore` can read it."""
        saved = {key: value for source in self._parts.finding_sources for key, value in source.save().items()}
        return saved | {"response": self.response and self.response.as_json()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take up what `save` gave. For another instrument, set its `response` to None first."""
        for source in self._parts.finding_sources:
            source.restore(saved)
        if "response" in saved:
            self._settling.learner.restore(Response.from_json(saved["response"]))

    def step(self, sample: Sample) -> Decision:
        """Take the latest reading, and decide the next set point."""
        # NaN fails every comparison.
        if abs(sample.volts) < ABSURD and abs(sample.amps) < ABSURD and abs(sample.t) < ABSURD_S:
            self._blind_samples = 0
            if (t := self._clock.tick(sample.t)) != sample.t:
                sample = Sample(t, sample.volts, sample.amps, sample.curtailed)
            if self.state is not State.FAULT and (reason := self._steering.guard.check(sample)):
                self.trip(reason)
            if self.state is not State.FAULT:
                self._advance(sample)
        else:
            self._blind_samples += 1
            if self._blind_samples == BLIND_SAMPLES:
                self._drop_task()
                self._settling.restart()
        events = tuple(self._events)
        self._events.clear()
        return Decision(self._steering.setpoint, self.state, events)

    def request_scan(self) -> None:
        """Search and scan as soon as there is light."""
        self._tasks.look_now()

    def request_sweep(self, points: int, direction: Direction = "interleaved") -> None:
        """Take a whole curve, which a `sweep_done` event will carry. Ignored in `fault`."""
        if self.state is not State.FAULT:
            self._tasks.asked_sweep = SweepTask(max(points, 2), direction)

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
            saved, failure = self.save(), self.unresponsive
            self._assemble(config)
            self.restore(saved)
            self._liveness.failure = failure
        self._settings = config
        self._clock.sample_s = config.control.period or self._clock.sample_s
        self._steering = Steering(config, self._estimates, self._settling.setpoint_error)
        self._tasks.restart(self._steering, config.control.hold)
        self._drop_task()
        self._settling.restart()
        self._liveness.restart()

    def _assemble(self, settings: CoreSettings) -> None:
        self._settings = settings
        self._estimates = Estimates.at_first(settings.array)
        self._settling, self._liveness = Settling(self._estimates), Liveness(self._estimates)
        self._parts = self._make_parts(settings, self._estimates)
        self._tasks = Tasks(self._estimates, self._parts, settings.hotspot.interval, self._events.append)

    def _advance(self, sample: Sample) -> None:
        estimates, settling, steering = self._estimates, self._settling, self._steering
        estimates.sample_s = self._clock.sample_s
        answer = settling.read(sample, self._tolerance)
        estimates.response, estimates.period_s = self.response, settling.probe_s
        if not self._readings_are_in_doubt(sample):
            if answer:
                self._watch_array(answer)
            if answer and self.state is not State.FAULT:
                self._resume_task(answer)
            volts = self._wanted_volts
            if volts is not None and self.state is not State.SCANNING:
                volts = max(volts, self._tasks.floor_volts)
            if self.state is not State.FAULT:
                steering.steer(sample, answer, self._liveness.dim.allowed(volts))
        settling.command(steering.setpoint, sample.t)

    @property
    def _tolerance(self) -> Tolerance:
        if self.state is State.SCANNING:
            return FOR_SWEEPS if self._tasks.sweeping else FOR_SCANS
        return FOR_TRACKING if self.state is State.TRACKING else FOR_SEARCHES

    def _readings_are_in_doubt(self, sample: Sample) -> bool:
        """While they are, deliberate moves test them, and the task waits."""
        liveness, had_failed = self._liveness, self.unresponsive
        check_is_due = liveness.watch(
            sample, self._steering.setpoint, self._settling.zero_amps, self._steering.guard.can_be_passed
        )
        checking = check_is_due or self._check is not None
        if checking:
            self._check_readings(sample)
        if bool(liveness.failure) != bool(had_failed):
            self._drop_task()
            if liveness.failure:
                self._events.append(Event(EventKind.UNRESPONSIVE, liveness.failure))
            else:
                self._settling.restart()
        return checking or bool(had_failed or liveness.failure)

    def _check_readings(self, sample: Sample) -> None:
        """Make the next of the deliberate moves. If none has shown, end at open circuit."""
        try:
            if self._check is None:
                self._settling.give_up()
                self._check = self._liveness.check(sample, self._steering.setpoint)
                self._checking_volts = math.nan
                volts = next(self._check)
            else:
                volts = self._check.send(sample)
        except StopIteration:
            self._check = None
            if self.unresponsive:
                self._drop_task()
            return
        if volts != self._checking_volts:
            self._steering.jump(volts, sample)
        self._checking_volts = volts

    def _watch_array(self, answer: Sample) -> None:
        on_a_peak = self._tasks.follows_a_peak and self.state is State.TRACKING
        on_a_peak = on_a_peak and not (answer.curtailed or self._steering.guard.at_limit)
        for monitor in self._parts.monitors:
            if event := monitor.watch(answer, self._tasks.centre_volts if on_a_peak else None):
                self._events.append(event)
                if event.kind is EventKind.SHORT_CIRCUIT and self._settings.short_circuit.action == "fault":
                    self.trip(event.message)

    def _resume_task(self, answer: Sample) -> None:
        tasks = self._tasks
        tasks.here = answer
        if self._task is None:
            self._note_open_circuit(answer)
            self._begin_task()
        elif answer.curtailed and (trigger := tasks.yield_to_device(self.state)):
            self._begin_task(trigger)
        elif self._steering.arrived(answer, self._settling.out_of_reach):
            self._note_open_circuit(answer)
            try:
                self._wanted_volts = self._task.send(answer)
            except StopIteration as done:
                self._begin_task(done.value)

    def _note_open_circuit(self, answer: Sample) -> None:
        if self._wanted_volts is not None or self._steering.stopped_by_limit:
            return
        if answer.curtailed:  # a charger's own tracker has the array, so the light has come unmeasured
            self._estimates.v_oc_read_at = -math.inf
        else:
            self._estimates.v_oc, self._estimates.v_oc_read_at = answer.volts, answer.t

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
        self._task = self._wanted_volts = self._check = None
        self._steering.open_circuit()


def _what_parts_read(settings: CoreSettings) -> tuple[object, ...]:
    """While these settings stay, so do the parts and all that they have learnt."""
    control = settings.control
    return settings.array, settings.hotspot, settings.short_circuit, control.search, control.detectors

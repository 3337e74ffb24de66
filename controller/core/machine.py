"""The control loop's mind: samples in, set points out.

Each state has one task, a generator that asks for voltages and ends by naming the next trigger.
`step` checks each sample against the limits, steers to the voltage asked for, and resumes the task there.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from controller.core.messages import Decision, Event, EventKind, Sample, State
from controller.core.noise import FIRST_GUESS
from controller.core.parts import Detector, Knowledge, Monitor, Probes, Scan, Search
from controller.core.settings import CoreSettings
from controller.core.states import WORKING, StateMachine, Trigger
from controller.core.steering import Steering
from controller.core.sweep import curve_of, sweep
from controller.core.tracker import IncrementalConductance

# Shares of the rated Voc and Isc.
WAKE_VOLTS, WAKE_AMPS = 0.2, 0.004
DARK_WATTS = 0.0015
ABSURD = 20.0

DARK_AFTER_S = 5.0
RETRY_LIGHT_S = 30.0
BLIND_SAMPLES = 10  # this many unusable readings in a row open the circuit


@dataclass(frozen=True)
class Parts:
    search: Search
    detectors: Sequence[Detector]
    scan: Scan
    monitors: Sequence[Monitor]


class Core:
    def __init__(
        self, settings: CoreSettings, make_parts: Callable[[CoreSettings, Knowledge], Parts]
    ) -> None:
        self._make_parts = make_parts
        self._states = StateMachine()
        self._events: list[Event] = []
        self._here = Sample(-math.inf, 0.0, 0.0)
        self._sweep_points = 0
        self._scan_due = self._search_due = self._too_dim_until = math.inf
        self._too_dim_volts = 0.0
        self._blind_samples = 0
        self._assemble(settings)
        self.restart(settings)

    @property
    def state(self) -> State:
        return self._states.state

    def step(self, sample: Sample) -> Decision:
        """Take the reading that answers the last set point, and decide the next."""
        if self.state is not State.FAULT:
            if self._usable(sample):
                self._act_on(sample)
            else:
                self._blind_samples += 1
                if self._blind_samples == BLIND_SAMPLES:
                    self._drop_task()
        events, self._events = tuple(self._events), []
        return Decision(self._steering.setpoint, self.state, events)

    def request_scan(self) -> None:
        """Search and scan as soon as there is light."""
        self._search_due = self._scan_due = self._too_dim_until = -math.inf

    def request_sweep(self, points: int) -> None:
        """Take a whole curve, which a `sweep_done` event will carry. Ignored in `fault`."""
        if self.state is not State.FAULT:
            self._sweep_points = max(points, 2)

    def trip(self, reason: str) -> None:
        """Latch `fault`."""
        if self.state is not State.FAULT:
            self._states.fire(Trigger.TRIP)
            self._drop_task()
            self._sweep_points = 0
            self._events.append(Event(EventKind.FAULT, reason))

    def reset(self) -> None:
        """Leave `fault`. The next sample is taken at open circuit."""
        if self.state is State.FAULT:
            self._states.fire(Trigger.RESET)
            self.restart(self._settings)

    def restart(self, settings: CoreSettings) -> None:
        """Start again from open circuit, dropping unfinished work. A fault stays latched."""
        if _parts_of(settings) != _parts_of(self._settings):
            self._assemble(settings)
        self._settings = settings
        self._known.period_s = settings.control.period or self._known.period_s
        self._steering = Steering(settings, self._known)
        self._sweep_points = 0
        self._too_dim_until = -math.inf
        self._drop_task()

    def _assemble(self, settings: CoreSettings) -> None:
        array = settings.array
        self._settings = settings
        self._known = Knowledge(array, array.v_oc, FIRST_GUESS * array.i_sc, FIRST_GUESS * array.v_oc, 0.1)
        self._parts = self._make_parts(settings, self._known)
        self._tracker = IncrementalConductance(self._known)
        self._floor_volts = 0.0
        self._scan_due = math.inf

    def _usable(self, sample: Sample) -> bool:
        """NaN fails each comparison, as do markers such as 9.9E37."""
        array = self._known.array
        return (
            abs(sample.volts) < ABSURD * array.v_oc
            and abs(sample.amps) < ABSURD * array.i_sc
            and abs(sample.t) < 1e15
        )

    def _act_on(self, sample: Sample) -> None:
        self._blind_samples = 0
        elapsed_s = sample.t - self._here.t
        if elapsed_s < 0:
            sample = replace(sample, t=self._here.t)
        elif 0 < elapsed_s < math.inf:
            period_s = self._known.period_s
            self._known.period_s = max(min(elapsed_s, 1.5 * period_s), 1e-4)
        self._here = sample

        if reason := self._steering.guard.check(sample):
            return self.trip(reason)
        self._run_monitors(sample)
        if self.state is State.FAULT:
            return None
        if sample.curtailed and self.state in (State.SUSPECT, State.SEARCHING):
            self._search_due = -math.inf
            self._tracker.start_at(self._tracker.centre or 0.8 * self._known.v_oc)
            self._begin(Trigger.DISMISS if self.state is State.SUSPECT else Trigger.DONE)
        elif self._task is None:
            self._begin(None)
        elif self._steering.arrived(sample):
            if self._wanted is None and self._steering.setpoint is None:
                self._known.v_oc = sample.volts
            try:
                self._wanted = self._task.send(sample)
            except StopIteration as done:
                self._begin(done.value)
        wanted = self._wanted
        if wanted is not None and self.state is not State.SCANNING:
            wanted = max(wanted, self._floor_volts)
        self._steering.steer(sample, wanted)
        return None

    def _run_monitors(self, sample: Sample) -> None:
        free = self.state is State.TRACKING and not (sample.curtailed or self._steering.guard.at_limit)
        for monitor in self._parts.monitors:
            if event := monitor.watch(sample, self._tracker.centre if free else None):
                self._events.append(event)
                if event.kind is EventKind.SHORT_CIRCUIT and self._settings.short_circuit.action == "fault":
                    self.trip(event.message)

    def _begin(self, trigger: Trigger | None) -> None:
        """Move on, and run the new state's task as far as its first request."""
        tasks = {
            State.IDLE: self._wait_for_light,
            State.TRACKING: self._track,
            State.SUSPECT: self._weigh_change,
            State.SEARCHING: self._search,
            State.SCANNING: self._sweep if self._sweep_points else self._scan,
        }
        if trigger:
            self._states.fire(trigger)
        self._task: Probes[Trigger] | None = tasks[self.state]()
        try:
            self._wanted: float | None = next(self._task)
        except StopIteration as done:
            self._begin(done.value)

    def _drop_task(self) -> None:
        if self.state in WORKING:
            self._states.fire(Trigger.REST)
        self._task = self._wanted = None
        self._steering.open_circuit()

    def _wait_for_light(self) -> Probes[Trigger]:
        self._tracker.centre = 0.0
        here = self._here if self._steering.setpoint is None else (yield None)
        while not self._sweep_points:
            self._known.v_oc = here.volts
            # Voc is nearly full long before there is current to draw, so do not keep trying at dawn.
            brighter = here.t >= self._too_dim_until or here.volts > 1.05 * self._too_dim_volts
            if here.volts > WAKE_VOLTS * self._known.array.v_oc and brighter:
                return Trigger.LIGHT
            here = yield None
        return Trigger.SCAN

    def _search(self) -> Probes[Trigger]:
        known = self._known
        least_amps = WAKE_AMPS * known.array.i_sc
        if not self._tracker.centre:
            at_rest = self._here
            zero_amps = at_rest.amps if abs(at_rest.amps) < 5 * least_amps else 0.0
            for share in (0.78, 0.25):
                if (yield share * at_rest.volts).amps - zero_amps > least_amps + 2 * known.noise_amps:
                    break
            else:
                self._too_dim_until, self._too_dim_volts = at_rest.t + RETRY_LIGHT_S, at_rest.volts
                return Trigger.REST
        start = self._here
        peak = yield from self._parts.search.run(start)
        best = peak.best
        if best.amps < least_amps / 2:
            return Trigger.REST
        if abs(best.volts - self._tracker.centre) > 0.01 * best.volts:
            self._tracker.start_at(best.volts)
        self._search_due = self._here.t + (peak.again_in_s or math.inf)
        if peak.shaded is not None and peak.shaded != known.shaded:
            known.shaded = peak.shaded
            self._events.append(_SHADE if peak.shaded else _SHADE_CLEARED)
        message = f"The peak is {best.watts:.1f} W at {best.volts:.1f} V."
        self._events.append(Event(EventKind.SEARCH_DONE, message, {"volts": best.volts, "watts": best.watts}))
        return Trigger.DONE

    def _track(self) -> Probes[Trigger]:
        tracker, detectors, array = self._tracker, self._parts.detectors, self._known.array
        dark_watts = DARK_WATTS * array.v_oc * array.i_sc
        if self._scan_due == math.inf:
            self._scan_due = self._here.t + (self._settings.hotspot.interval or math.inf)
        for detector in detectors:
            detector.reset()
        known = self._known
        known.recent_amps = 0.0
        volts, lit_at, mean_watts = tracker.resume(), self._here.t, dark_watts
        while True:
            here = yield volts
            mean_watts += 0.2 * (here.watts - mean_watts)
            known.recent_amps *= 1 - min(known.period_s / 60, 0.5)
            if here.amps > known.recent_amps:
                known.recent_amps, known.recent_volts = here.amps, tracker.centre
            if mean_watts > dark_watts or here.curtailed:
                lit_at = here.t
            if self._sweep_points:
                return Trigger.SCAN
            if here.t - lit_at > DARK_AFTER_S:
                return Trigger.REST
            if here.curtailed:
                volts = tracker.resume()
            elif here.t >= self._search_due:
                return Trigger.SEARCH
            elif here.t >= self._scan_due:
                return Trigger.SCAN
            elif self._steering.guard.at_limit:
                volts = tracker.resume()
            elif any(detector.fires(here, tracker.centre) for detector in detectors):
                return Trigger.CHANGE
            else:
                volts = tracker.step(here)

    def _weigh_change(self) -> Probes[Trigger]:
        worth_a_search = yield from self._parts.search.confirm(self._here)
        return Trigger.SEARCH if worth_a_search else Trigger.DISMISS

    def _scan(self) -> Probes[Trigger]:
        report = yield from self._parts.scan.run(self._here)
        interval_s = self._settings.hotspot.interval or math.inf
        self._scan_due = self._here.t + min(report.again_in_s or math.inf, interval_s)
        if report.floor_volts != self._floor_volts:
            self._floor_volts, self._search_due = report.floor_volts, -math.inf
        message = f"Scanned {len(report.curve)} points."
        done = Event(EventKind.SCAN_DONE, message, {"findings": list(report.findings)}, report.curve)
        self._events += [*report.events, done]
        return Trigger.DONE

    def _sweep(self) -> Probes[Trigger]:
        curve = curve_of((yield from sweep(self._sweep_points)))
        self._sweep_points = 0
        self._events.append(Event(EventKind.SWEEP_DONE, f"Swept {len(curve)} points.", curve=curve))
        return Trigger.DONE if self._tracker.centre else Trigger.REST


_SHADE = Event(EventKind.SHADE, "The light on the array is uneven.")
_SHADE_CLEARED = Event(EventKind.SHADE_CLEARED, "The light on the array is even again.")


def _parts_of(settings: CoreSettings) -> tuple[object, ...]:
    """The settings that the parts are built from. While these stay, so does all that the parts have learnt."""
    control = settings.control
    return settings.array, settings.hotspot, settings.short_circuit, control.search, control.detectors

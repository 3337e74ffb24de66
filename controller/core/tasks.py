"""What the controller does in each state.

A task is a generator that asks for voltages, as a search does, and ends by naming the next trigger.
"""

import math
from collections.abc import Callable

from controller.core.limits import LimitGuard
from controller.core.messages import Event, EventKind, Sample, State
from controller.core.parts import Estimates, Parts, Peak, Probes
from controller.core.states import Trigger
from controller.core.sweep import curve_of, sweep
from controller.core.tracker import IncrementalConductance

# Shares of the rated Voc, Isc and their product.
WAKE_VOLTS, WAKE_AMPS = 0.2, 0.004
DARK_WATTS = 0.0015

DARK_AFTER_S = 5.0
RETRY_S = 30.0  # after too little light, or a device that would not follow
RECENT_S = 60.0
ASKED_SCAN_POINTS = 40


class Tasks:
    _guard: LimitGuard

    def __init__(
        self, estimates: Estimates, parts: Parts, scan_interval_s: float, emit: Callable[[Event], None]
    ) -> None:
        self.here = Sample(0.0, 0.0, 0.0)  # the latest reading
        self.sweep_points = 0  # of a sweep that someone has asked for
        self._estimates = estimates
        self._parts = parts
        self._scan_interval_s = scan_interval_s or math.inf
        self._emit = emit
        self._tracker = IncrementalConductance(estimates)
        self._awake = self._sweeping = self._scan_was_asked_for = False
        self._search_due = self._scan_due = math.inf
        self._too_dim_until, self._too_dim_volts = -math.inf, 0.0

    @property
    def centre_volts(self) -> float:
        return self._tracker.centre

    @property
    def floor_volts(self) -> float:
        """Below this a weak cell would be driven into reverse."""
        return self._tracker.floor_volts

    def restart(self, guard: LimitGuard) -> None:
        self._guard = guard
        self.sweep_points = 0
        self._too_dim_until = -math.inf

    def look_now(self) -> None:
        self._search_due = self._scan_due = self._too_dim_until = -math.inf
        self._scan_was_asked_for = True

    def begin(self, state: State, at_open_circuit: bool) -> Probes[Trigger]:
        self._sweeping = state is State.SCANNING and self.sweep_points > 0
        match state:
            case State.TRACKING:
                return self._track()
            case State.SUSPECT:
                return self._weigh_change()
            case State.SEARCHING:
                return self._search()
            case State.SCANNING:
                return self._sweep() if self._sweeping else self._scan()
            case _:
                return self._wait_for_light(at_open_circuit)

    def yield_to_device(self, state: State) -> Trigger | None:
        """The device is curtailing, so probes would show nothing. The trigger that puts them off, if any."""
        if state in (State.IDLE, State.TRACKING) or self._sweeping:
            return None
        if state is State.SCANNING:
            self._scan_due = self.here.t + RETRY_S
            return Trigger.DONE
        self._awake, self._search_due = True, self.here.t + RETRY_S
        self._tracker.start_at(self.here.volts)
        return Trigger.DISMISS if state is State.SUSPECT else Trigger.DONE

    def _wait_for_light(self, at_open_circuit: bool) -> Probes[Trigger]:
        self._awake, self._estimates.recent_amps = False, 0.0
        self._lift_floor()
        here = self.here if at_open_circuit else (yield None)
        while not self.sweep_points:
            self._estimates.v_oc = here.volts
            # Voc is nearly full long before there is current to draw, so do not keep trying at dawn.
            brighter = here.t >= self._too_dim_until or here.volts > 1.05 * self._too_dim_volts
            if here.volts > WAKE_VOLTS * self._estimates.array.v_oc and brighter:
                self._tracker.floor_volts = self._parts.scan.floor_volts(here.volts)
                return Trigger.LIGHT
            here = yield None
        return Trigger.SCAN

    def _current_flows(self) -> Probes[bool]:
        estimates, at_rest = self._estimates, self.here
        least_amps = WAKE_AMPS * estimates.array.i_sc
        zero_amps = at_rest.amps if abs(at_rest.amps) < 5 * least_amps else 0.0  # the sensor's offset
        for share_of_v_oc in (0.78, 0.25):  # the second bypasses groups that are in the dark
            if (yield share_of_v_oc * at_rest.volts).amps - zero_amps > least_amps + 2 * estimates.noise_amps:
                return True
        self._too_dim_until, self._too_dim_volts = at_rest.t + RETRY_S, at_rest.volts
        return False

    def _search(self) -> Probes[Trigger]:
        estimates, tracker = self._estimates, self._tracker
        if not self._awake and not (yield from self._current_flows()):
            return Trigger.REST
        peak = yield from self._parts.search.run(self.here)
        best = peak.best
        if best.amps < WAKE_AMPS * estimates.array.i_sc / 2 or best.volts <= 0:
            return Trigger.REST
        # On the same hill, the tracker knows the top better than one sample does.
        if not self._awake or abs(best.volts - estimates.offset_volts - tracker.centre) > 0.01 * best.volts:
            tracker.start_at(best.volts)
        self._awake, estimates.recent_amps = True, best.amps
        self._search_due = self.here.t + (peak.again_in_s or math.inf)
        self._reset_detectors()
        self._announce(peak)
        return Trigger.DONE

    def _reset_detectors(self) -> None:
        """Not after a scan, since a shadow may have fallen during it."""
        for detector in self._parts.detectors:
            detector.reset()

    def _announce(self, peak: Peak) -> None:
        if peak.shaded and not self._estimates.shaded:
            self._emit(Event(EventKind.SHADE, "The light on the array is uneven."))
        elif peak.shaded is False and self._estimates.shaded:
            self._emit(Event(EventKind.SHADE_CLEARED, "The light on the array is even again."))
        if peak.shaded is not None:
            self._estimates.shaded = peak.shaded
        volts, watts = peak.best.volts, peak.best.watts
        message = f"The peak is {watts:.1f} W at {volts:.1f} V."
        self._emit(Event(EventKind.SEARCH_DONE, message, {"volts": volts, "watts": watts}))

    def _track(self) -> Probes[Trigger]:
        estimates, tracker, detectors = self._estimates, self._tracker, self._parts.detectors
        if self._scan_due == math.inf:
            self._scan_due = self.here.t + self._scan_interval_s
        dark_watts = mean_watts = DARK_WATTS * estimates.array.v_oc * estimates.array.i_sc
        volts, lit_at = tracker.resume(), self.here.t
        while True:
            here = yield volts
            estimates.recent_amps = max(
                estimates.recent_amps * (1 - min(estimates.period_s / RECENT_S, 0.5)), here.amps
            )
            mean_watts += 0.2 * (here.watts - mean_watts)
            if mean_watts > dark_watts or here.curtailed:
                lit_at = here.t
            if here.t - lit_at > DARK_AFTER_S:
                return Trigger.REST
            if here.amps < 0.4 * estimates.recent_amps:
                self._lift_floor()
            if trigger := self._work_due(here):
                return trigger
            if here.curtailed or self._guard.at_limit:
                volts = tracker.resume()  # the dither would not show, and no hill can give more
            elif any(monitor.wants_open_circuit for monitor in self._parts.monitors):
                yield None
                volts = tracker.resume()
            elif any(detector.fires(here, tracker.centre) for detector in detectors):
                return Trigger.CHANGE
            else:
                volts = tracker.step(here)

    def _lift_floor(self) -> None:
        """In much less light, Voc may have fallen below the floor. A scan will set it afresh."""
        if self.floor_volts:
            self._tracker.floor_volts, self._scan_due = 0.0, -math.inf

    def _work_due(self, here: Sample) -> Trigger | None:
        if self.sweep_points:
            return Trigger.SCAN
        if here.curtailed:
            return None
        if here.t >= self._search_due:
            return Trigger.SEARCH
        return Trigger.SCAN if here.t >= self._scan_due else None

    def _weigh_change(self) -> Probes[Trigger]:
        worth_a_search = yield from self._parts.search.confirm(self.here)
        self._reset_detectors()
        return Trigger.SEARCH if worth_a_search else Trigger.DISMISS

    def _scan(self) -> Probes[Trigger]:
        report = yield from self._parts.scan.run(self.here)
        self._scan_due = self.here.t + min(report.again_in_s or math.inf, self._scan_interval_s)
        if report.floor_volts != self.floor_volts:
            self._tracker.floor_volts, self._search_due = report.floor_volts, -math.inf
            self._estimates.recent_amps = 0.0  # they were read on a hill that may now be out of bounds
        for event in report.events:
            self._emit(event)
        curve = report.curve
        if self._scan_was_asked_for:  # a scan's own samples are few, and someone is waiting to see the curve
            curve = curve_of((yield from sweep(ASKED_SCAN_POINTS)))
            self._scan_was_asked_for = False
        details = {"findings": list(self._parts.findings)}
        self._emit(Event(EventKind.SCAN_DONE, f"Scanned {len(curve)} points.", details, curve))
        return Trigger.DONE

    def _sweep(self) -> Probes[Trigger]:
        curve = curve_of((yield from sweep(self.sweep_points)))
        self.sweep_points = 0
        self._emit(Event(EventKind.SWEEP_DONE, f"Swept {len(curve)} points.", curve=curve))
        return Trigger.DONE if self._awake else Trigger.REST

"""What the controller does in each state.

A task is a generator that asks for voltages, as a search does, and ends by naming the next trigger.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from controller.core.messages import Event, EventKind, Sample, State
from controller.core.parts import Estimates, Parts, Peak, Probes
from controller.core.response.calibration import NO_CURRENT
from controller.core.scan_timer import ScanTimer
from controller.core.states import Trigger
from controller.core.steering import Steering
from controller.core.sweep_task import SweepTask
from controller.core.tracker import IncrementalConductance
from controller.core.variability import VariabilityMeter

# Shares of the rated Voc, Isc and their product.
WAKE_VOLTS, WAKE_AMPS = 0.2, 0.004
DARK_WATTS = 0.0015

BRIGHTER_VOLTS = 1.05  # times the Voc that gave no current: about three times the light
WAKE_PROBES = 0.78, 0.25  # of Voc. The second bypasses groups that are in the dark
SAME_PEAK = 0.01  # of the voltage: this near, the tracker knows the top better than one sample does
OTHER_PEAK = 0.07  # of the voltage: further than the tracker would have climbed
FLOOR_LIFTS_AT = 0.4  # of the recent current
DARK_SMOOTHING = 0.2  # the weight of the latest power, so that noise does not pass for light

DARK_AFTER_S = 5.0
RETRY_S = 30.0  # after too little light, or a device that would not follow
ASKED_SCAN_POINTS = 40
EXERCISES = 3
# Of the rated Voc, and times the noise. Longer steps show more of a filter's tail, and cost more.
EXERCISE_VOLTS, EXERCISE_SIGMAS = 0.02, 16


def _figure(value: float) -> str:
    """To a tenth, or for a small device to three significant figures."""
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"


class Tasks:
    _steering: Steering
    _hold: str | float

    def __init__(
        self, estimates: Estimates, parts: Parts, scan_interval_s: float, emit: Callable[[Event], None]
    ) -> None:
        self.here = Sample(0.0, 0.0, 0.0)  # the latest reading
        self.asked_sweep: SweepTask | None = None
        self.sweeping: SweepTask | None = None
        self._swept: Event | None = None  # the latest sweep, until it is reviewed
        self._estimates = estimates
        self._parts = parts
        self._scan_timer = ScanTimer(estimates, scan_interval_s)
        self._emit = emit
        self._tracker = IncrementalConductance(estimates)
        self._variability = VariabilityMeter(estimates)
        self._awake = False
        self._search_due = math.inf
        self._too_dim_until, self._too_dim_volts = -math.inf, 0.0

    @property
    def centre_volts(self) -> float:
        return self._tracker.centre

    @property
    def floor_volts(self) -> float:
        """Below this a weak cell would be driven into reverse."""
        return self._tracker.floor_volts

    @property
    def follows_a_peak(self) -> bool:
        return self._hold == "mpp"

    def restart(self, steering: Steering, hold: str | float) -> None:
        self._steering, self._hold = steering, hold
        self.asked_sweep = self._swept = None
        self._too_dim_until, self._too_dim_volts = -math.inf, 0.0

    def look_now(self) -> None:
        self._search_due, self._too_dim_volts = -math.inf, 0.0
        self._scan_timer.make_due()
        self._scan_timer.asked = True

    def begin(self, state: State, at_open_circuit: bool) -> Probes[Trigger]:
        self.sweeping = self.asked_sweep if state is State.SCANNING else None
        match state:
            case State.TRACKING:
                return self._track() if self.follows_a_peak else self._hold_still()
            case State.SUSPECT:
                return self._weigh_change()
            case State.SEARCHING:
                return self._search()
            case State.SCANNING:
                return self._sweep(self.sweeping) if self.sweeping else self._scan()
            case _:
                return self._wait_for_light(at_open_circuit)

    def yield_to_device(self, state: State) -> Trigger | None:
        """The device is curtailing, so probes would show nothing. The trigger that puts them off, if any."""
        if state in (State.IDLE, State.TRACKING) or self.sweeping:
            return None
        if state is State.SCANNING:
            self._scan_timer.wait(self.here.t, RETRY_S)
            return Trigger.DONE
        self._awake, self._search_due = True, self.here.t + RETRY_S
        self._tracker.start_at(self.here.volts)
        return Trigger.DISMISS if state is State.SUSPECT else Trigger.DONE

    def _wait_for_light(self, at_open_circuit: bool) -> Probes[Trigger]:
        self._awake = False
        self._parts.search.forget()
        self._tracker.floor_volts = 0.0
        here = self.here if at_open_circuit else (yield None)
        while not self.asked_sweep:
            # Voc is nearly full long before there is current to draw, so do not keep trying at dawn.
            # Nor step again from a reading that has not changed by a digit, and so may be hours old.
            waited = here.t >= self._too_dim_until and here.volts != self._too_dim_volts
            brighter = waited or here.volts > BRIGHTER_VOLTS * self._too_dim_volts
            if here.volts > WAKE_VOLTS * self._estimates.array.v_oc and brighter:
                self._tracker.floor_volts = self._parts.scan.floor_volts(here.volts)
                if self.floor_volts:
                    self._scan_timer.refresh_floor(here.t)
                return Trigger.LIGHT if self.follows_a_peak else Trigger.HOLD
            here = yield None
        return Trigger.SCAN

    def _current_flows(self) -> Probes[bool]:
        estimates, at_rest = self._estimates, self.here
        least_amps = WAKE_AMPS * estimates.array.i_sc
        zero_amps = at_rest.amps if abs(at_rest.amps) < NO_CURRENT * estimates.array.i_sc else 0.0
        for share_of_v_oc in WAKE_PROBES:
            if (yield share_of_v_oc * at_rest.volts).amps - zero_amps > least_amps + 2 * estimates.noise_amps:
                return True
        self._too_dim_until, self._too_dim_volts = at_rest.t + RETRY_S, at_rest.volts
        return False

    def _search(self) -> Probes[Trigger]:
        estimates, tracker = self._estimates, self._tracker
        if not self._awake and not (yield from self._current_flows()):
            return Trigger.REST
        start, retreats = self.here, self._steering.retreats
        peak = yield from self._parts.search.run(start)
        if self._steering.retreats != retreats:  # the light leapt, and samples from either side mimic a step
            peak = replace(peak, shaded=None)
        best = peak.best
        if best.amps < WAKE_AMPS * estimates.array.i_sc / 2 or best.volts <= 0:
            return Trigger.REST
        moved = min(abs(best.volts - tracker.centre), abs(best.volts - start.volts)) / best.volts
        if not self._awake or moved > SAME_PEAK:
            tracker.start_at(best.volts)
        if self._awake and moved > OTHER_PEAK:
            self._scan_timer.note_peak_moved()
        self._awake = True
        self._variability.start_at(best)
        self._search_due = self.here.t + (peak.again_in_s or math.inf)
        self._reset_detectors()
        for detector in self._parts.detectors:  # so that a shadow that falls on the way back is seen
            detector.fires(Sample(self.here.t, best.volts, best.amps), tracker.centre)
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
        subject = "The most that the limits allow" if self._steering.guard.at_limit else "The peak"
        message = f"{subject} is {_figure(watts)} W at {_figure(volts)} V."
        self._emit(
            Event(EventKind.SEARCH_DONE, message, {"volts": volts, "watts": watts, "shaded": peak.shaded})
        )

    def _track(self) -> Probes[Trigger]:
        estimates, tracker, detectors = self._estimates, self._tracker, self._parts.detectors
        self._scan_timer.start(self.here.t)
        yield from self._exercise_instrument()
        dark_watts = mean_watts = DARK_WATTS * estimates.array.v_oc * estimates.array.i_sc
        volts, lit_at = tracker.resume(), self.here.t
        self._variability.resume(self.here.t)
        while True:
            here = yield volts
            self._variability.add(here)
            mean_watts += DARK_SMOOTHING * (here.watts - mean_watts)
            if mean_watts > dark_watts or here.curtailed:
                lit_at = here.t
            if here.t - lit_at > DARK_AFTER_S:
                return Trigger.REST
            if here.amps < FLOOR_LIFTS_AT * estimates.recent_amps:
                self._lift_floor()
            if trigger := self._work_due(here):
                return trigger
            if here.curtailed or self._steering.guard.at_limit:
                volts = tracker.resume()  # the dither would not show, and no peak can give more
                self._variability.resume(here.t)
            elif any(monitor.wants_open_circuit for monitor in self._parts.monitors):
                yield None
                volts = tracker.resume()
            else:
                alarmed = any(detector.fires(here, tracker.centre) for detector in detectors)
                if self._parts.search.is_due(here, alarmed):
                    return Trigger.CHANGE if alarmed else Trigger.SEARCH
                volts = tracker.step(here)

    def _exercise_instrument(self) -> Probes[None]:
        """Step to either side of the peak until the response is learnt, if the search moved too little."""
        estimates = self._estimates
        for side in (1, -1) * EXERCISES:
            if estimates.response or self.here.curtailed:
                return
            yield self.centre_volts + side * max(
                EXERCISE_VOLTS * estimates.array.v_oc, EXERCISE_SIGMAS * estimates.noise_volts
            )

    def _hold_still(self) -> Probes[Trigger]:
        """Stay at the voltage that the settings name. Only a sweep or scan that is asked for leaves it."""
        volts = None if isinstance(self._hold, str) else self._hold
        dark_volts = min(WAKE_VOLTS * self._estimates.array.v_oc, (volts or math.inf) / 2)
        self._awake = True
        yield from self._review_sweep(volts)
        lit_at = self.here.t
        while True:
            here = yield volts
            if here.volts > dark_volts:
                lit_at = here.t
            if here.t - lit_at > DARK_AFTER_S:
                return Trigger.REST
            if (self.asked_sweep or self._scan_timer.asked) and (trigger := self._work_due(here)):
                return trigger

    def _review_sweep(self, held_volts: float | None) -> Probes[None]:
        """A held array has no timed scans, so its findings come from its sweeps."""
        swept, self._swept = self._swept, None
        if swept and swept.curve:
            report = yield from self._parts.scan.review(held_volts, swept.curve, swept.details["drift"])
            self._tracker.floor_volts = report.floor_volts
            for event in report.events:
                self._emit(event)

    def _lift_floor(self) -> None:
        """In much less light, Voc may have fallen below the floor. A scan will set it afresh."""
        if self.floor_volts:
            self._tracker.floor_volts = 0.0
            self._scan_timer.make_due()

    def _work_due(self, here: Sample) -> Trigger | None:
        if self.asked_sweep:
            return Trigger.SCAN
        if here.curtailed:
            return None
        if here.t >= self._search_due:
            return Trigger.SEARCH
        return Trigger.SCAN if self._scan_timer.is_due(here.t, urgent=self.floor_volts > 0) else None

    def _weigh_change(self) -> Probes[Trigger]:
        worth_a_search = yield from self._parts.search.confirm(self.here)
        if worth_a_search:
            return Trigger.SEARCH
        self._reset_detectors()
        return Trigger.DISMISS

    def _scan(self) -> Probes[Trigger]:
        report = yield from self._parts.scan.run(self.here)
        self._scan_timer.wait(self.here.t, report.again_in_s)
        if report.floor_volts != self.floor_volts:
            self._tracker.floor_volts, self._search_due = report.floor_volts, -math.inf
            self._parts.search.forget()
            self._variability.forget_peak()
        for event in report.events:
            self._emit(event)
        curve = report.curve
        if self._scan_timer.asked:  # a scan's own samples are few, and someone is waiting to see the curve
            self.sweeping = SweepTask(ASKED_SCAN_POINTS)
            curve = (yield from self._take(self.sweeping)).curve or curve
            self._scan_timer.asked = False
        details = {"findings": list(self._parts.findings)}
        self._emit(Event(EventKind.SCAN_DONE, f"Scanned {len(curve)} points.", details, curve))
        return Trigger.DONE

    def _sweep(self, sweep: SweepTask) -> Probes[Trigger]:
        done = yield from self._take(sweep)
        self._emit(done)
        self.asked_sweep, self._swept = None, done if self._awake else None
        return Trigger.DONE if self._awake else Trigger.REST

    def _take(self, sweep: SweepTask) -> Probes[Event]:
        return sweep.run(self._estimates, lambda: self._steering.stopped_by_limit)

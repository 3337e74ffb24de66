"""Notices readings that have stopped answering, as from a gateway that serves its last numbers for ever.

Readings are in doubt when they repeat to the last digit, or stand still while the set point moves. A
deliberate move settles it: a small one up, then open circuit, then a small one down. One of them shows on any
live instrument, even at the end of its reach.
"""

import math
from collections.abc import Generator

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.response.calibration import NO_CURRENT
from controller.core.response.dim_readings import DimReadings
from controller.core.response.move import LONGEST_DEAD_S
from controller.core.response.progress import SIGMAS

# Asks for a voltage at every sample, answered or not. Returns whether the readings moved.
Check = Generator[float | None, Sample, bool]

DOUBT_AFTER_S = 4.0  # sooner would disturb a held voltage more often; later would break the promised 20 s
CURTAILED_DOUBT_AFTER_S = 120.0  # a device that curtails is meant to ignore its set point
RETRY_EVERY_S = 10.0
# For this long, a small step below a frozen Voc is tried. Not under a limit, since the sun may have come out.
_FROZEN_VOC_KEEPS_S = 120.0
_DAYLIGHT_VOLTS = 0.8  # of the rated Voc. With no current below this, a charger may just be unable to draw
_LEAST_STEP, _MOST_STEP = 0.005, 0.05  # of the rated Voc
_SHORTEST_WAIT_S = 1.0
_LONGEST_STEP_UP_S = 3.0  # one that shows later still counts, during the wait at open circuit
_HEAVY_LOAD = 0.4  # of the rated Isc: enough to hold an array a twentieth below its Voc
_TRICKLE = 0.0015  # of the rated Isc. With less, the tracker takes it for night and opens the circuit anyway
_WAIT_DELAYS = 1.5  # a move may show a little later than any that was learnt from


class Liveness:
    def __init__(self, estimates: Estimates) -> None:
        self.failure: str | None = None  # why the readings cannot be believed, until they move again
        self.dim = DimReadings()
        self._estimates = estimates
        self._no_amps = NO_CURRENT * estimates.array.i_sc
        self._zero_amps = 0.0
        self._froze_under_load = self._was_heavily_loaded = False
        self._opened_at = math.inf  # under a heavy load, with no move of the volts since
        self._step_volts = _LEAST_STEP * estimates.array.v_oc
        self._moved = self._changed = Sample(-math.inf, math.inf, 0.0)  # visibly, and by any digit
        self._failed_at = self._tried_at = self._asked_at = -math.inf
        self._asked_volts = (math.inf, -math.inf)  # the lowest and highest set point since they moved

    def restart(self) -> None:
        """The link is new, so time spent before it counts for nothing. A failure stands."""
        self.dim.forget()
        if not self.failure:
            self._moved = self._changed = Sample(-math.inf, math.inf, 0.0)
            self._was_heavily_loaded, self._opened_at = False, math.inf

    def watch(self, sample: Sample, setpoint: float | None, zero_amps: float, limited: bool) -> bool:
        """Take every reading, with the set point in force. Returns whether `check` is due.

        `limited`: the array could pass an amp or watt limit.
        """
        self._zero_amps = zero_amps
        if (sample.volts, sample.amps) != (self._changed.volts, self._changed.amps):
            self._changed = sample
        if self._moved.volts == math.inf:
            self._moved = sample
            self._forget_set_points()
        if abs(sample.volts - self._moved.volts) > self._visible_volts:
            self._moved, self.failure = sample, None
            self._forget_set_points()
            self._was_heavily_loaded, self._opened_at = False, math.inf
        if self.failure:
            return self._retry_is_due(sample, limited)
        if self._volts_ignored_opening(sample, setpoint):
            self._fail(sample, under_load=True)
            return False
        flows = sample.amps > self._no_amps
        in_daylight = sample.volts > _DAYLIGHT_VOLTS * self._estimates.array.v_oc
        loaded = self._is_loaded(sample, setpoint)
        if loaded or in_daylight:
            self.dim.forget()
        else:
            self.dim.add(sample, setpoint, self._step_size_volts)
        if not (loaded or (setpoint is not None and in_daylight)):
            self._changed = sample
            self._forget_set_points()
            return False
        if setpoint is not None and flows and not sample.curtailed:
            self._asked_volts = min(self._asked_volts[0], setpoint), max(self._asked_volts[1], setpoint)
            if self._asked_volts[1] - self._asked_volts[0] <= 2 * self._step_size_volts:
                self._asked_at = sample.t
        else:
            self._forget_set_points()
        after_s = CURTAILED_DOUBT_AFTER_S if sample.curtailed else DOUBT_AFTER_S
        return sample.t - min(self._changed.t, self._asked_at) >= max(after_s, 2 * self._estimates.sample_s)

    def check(self, sample: Sample, setpoint: float | None) -> Check:
        """Sets `failure` if no move shows."""
        self._moved = self._changed = sample
        self._tried_at = sample.t
        volts, loaded = sample.volts, self._is_loaded(sample, setpoint)
        if loaded and setpoint is not None and not self.failure:
            if (yield from self._shows(volts + self._step_size_volts, min(self._wait_s, _LONGEST_STEP_UP_S))):
                return True
            if (yield from self._shows(None, LONGEST_DEAD_S)):  # so the step was too small for it
                self._step_volts = min(2 * self._step_volts, _MOST_STEP * self._estimates.array.v_oc)
                return True
        if not sample.curtailed and (yield from self._shows(volts - 2 * self._step_size_volts, self._wait_s)):
            return True
        if not self.failure:
            self._fail(sample, loaded)
        return False

    def _fail(self, sample: Sample, under_load: bool) -> None:
        self._failed_at, self._froze_under_load = sample.t, under_load
        self.failure = (
            f"the readings stay at {sample.volts:.2f} V and {sample.amps:.2f} A whatever the set point, "
            "so the instrument or its gateway may be serving old numbers"
        )

    def _volts_ignored_opening(self, sample: Sample, setpoint: float | None) -> bool:
        """Opening the circuit stopped a large current, which raises any array's voltage, and none showed."""
        if setpoint is not None:
            self._was_heavily_loaded = sample.amps > _HEAVY_LOAD * self._estimates.array.i_sc
        elif self._was_heavily_loaded and sample.amps < self._no_amps:
            self._opened_at = min(self._opened_at, sample.t)
        return sample.t - self._opened_at > LONGEST_DEAD_S

    def _shows(self, volts: float | None, within_s: float) -> Check:
        moved, sample = self._moved, (yield volts)
        until = sample.t + within_s - self._estimates.sample_s
        while self._moved is moved and sample.t < until:
            sample = yield volts
        return self._moved is not moved

    def _retry_is_due(self, sample: Sample, limited: bool) -> bool:
        """A step from an old reading is a step in the dark, so it waits for some sign of life."""
        if self._froze_under_load and sample.amps < self._no_amps:
            return False  # these volts are no Voc, and live ones will rise to it unasked
        fresh_voc = sample.amps < self._no_amps and sample.t - self._failed_at < _FROZEN_VOC_KEEPS_S
        waited = sample.t - self._tried_at >= RETRY_EVERY_S + self._wait_s
        return waited and (self._changed.t > self._tried_at or (fresh_voc and not limited))

    def _is_loaded(self, sample: Sample, setpoint: float | None) -> bool:
        """Dusk's trickle counts, or readings that froze in it would hold the load on the next day."""
        array, amps = self._estimates.array, sample.amps - self._zero_amps
        least_amps = max(_TRICKLE * array.i_sc, SIGMAS * self._estimates.noise_amps)
        trickles = setpoint is not None and amps > least_amps and sample.volts > _MOST_STEP * array.v_oc
        return trickles or sample.amps > self._no_amps

    def _forget_set_points(self) -> None:
        self._asked_volts, self._asked_at = (math.inf, -math.inf), math.inf

    @property
    def _visible_volts(self) -> float:
        return math.sqrt(2) * SIGMAS * self._estimates.noise_volts

    @property
    def _step_size_volts(self) -> float:
        return max(self._step_volts, 2 * self._visible_volts)

    @property
    def _wait_s(self) -> float:
        response = self._estimates.response
        return (
            min(max(_WAIT_DELAYS * response.delay_s, _SHORTEST_WAIT_S), LONGEST_DEAD_S)
            if response
            else LONGEST_DEAD_S
        )

"""The order in which any instrument is started, read and made safe, whatever its protocol.

Everything here blocks; see `drivers.threaded`.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial

from drivers.current_guard import POLL_S, Clock, CurrentGuard
from drivers.instrument import (
    ABSURD_VOLTS_OR_AMPS,
    BadReply,
    Bound,
    Instrument,
    NoReply,
    NotObeyed,
    Snapshot,
    bounds_of,
)
from drivers.interface import Identity, InstrumentFault, LinkError, Ratings, Reading
from drivers.passive_read import PassiveReader
from drivers.retry import Retry, queued_error
from drivers.set_point import SetPoint
from drivers.set_up import set_up
from drivers.status import StatusChecks

AUDIT_INTERVAL_S = 1.0
OPEN_CIRCUIT_WAIT_S = 3.0
OPEN_CIRCUIT_WAIT_IN_SETTLES = 5
# At its first start, what might be a source stays at open circuit until a slow meter would have shown it.
SOURCE_TEST_S = 1.5
VOLTS_MARGIN = 1.1  # the open-circuit set point over limits.volts, so that the controller's limit acts first
AT_TOP_SHARE = 0.95  # of that set point: an array held there is as open as it can be
SURPRISING_SHARE_OF_V_OC, SURPRISING_TIMES_I_SC = 0.1, 2  # a reading this far out is taken again
ABSURD_TIMES_RATED_AMPS = 3


class Session:
    """The methods of `Driver`, for an array rated at `v_oc` and `i_sc`."""

    def __init__(self, instrument: Instrument, v_oc: float, i_sc: float) -> None:
        self.instrument = instrument
        self._v_oc, self._i_sc = v_oc, i_sc
        self._ratings = Ratings()
        self._top_volts = 0.0  # the set point that stands for open circuit
        self._set_point = SetPoint(instrument, v_oc)
        self._running = False
        self._has_run = False
        self._left_on = False  # we switched on, and have neither switched off nor lost the link since
        self._made_safe = False
        self._trip_acknowledged = False
        self._audited_at = -math.inf

        # Looked up at each call, so that a simulation can replace `time` in this one module.
        clock = Clock(lambda: time.monotonic(), lambda seconds: time.sleep(seconds))
        self._retry = Retry(instrument, self._recover, self._note_failure, clock.now)
        self._status = StatusChecks(instrument, self._retry)
        self._passive = PassiveReader(instrument, self._retry, self._read, self.make_safe)
        self._current = CurrentGuard(
            instrument,
            clock,
            v_oc,
            i_sc,
            read_while_off=self._passive.read,
            read_again=partial(self._retry.confirmed, self._read),
            switch_off=self._switch_off,
        )

    def connect(self) -> Identity:
        self._running = self._made_safe = False
        self._passive.note_new_connection()
        try:
            identity = self.instrument.open()
        except LinkError as error:
            self._left_on &= isinstance(error, BadReply)
            self.instrument.close()
            raise
        self._ratings = identity.ratings
        self._current.note_ratings(identity.ratings)
        return identity

    def measure(self) -> Reading:
        seen = self._look()
        return Reading(seen.volts, seen.amps, seen.curtailed)

    def start(self, limits: Ratings) -> None:
        bounds = self._bounds(limits)
        if "volts" not in bounds:
            raise InstrumentFault("the instrument's voltage rating is unknown; state it as volts in [limits]")
        self._running = self._made_safe = False
        self._top_volts = bounds["volts"].with_margin(VOLTS_MARGIN)
        with self._stopping_without_readings():
            self._check_for_intervention()
        self._switch_off()
        before = self._check_array_voltage(bounds["volts"].rating)
        set_up(self.instrument, self._retry, bounds)
        self._set_point.forget()
        self._set_level(self._open_circuit_level())
        try:
            self._switch_on(before)
        except BaseException:
            with suppress(LinkError):
                self._switch_off()
            raise
        self._running = self._has_run = self._left_on = True
        self._trip_acknowledged = False
        self._audited_at = time.monotonic()

    def hold(self, volts: float | None) -> None:
        if not self._running:  # to a charger, any set point is an order to leave its safe state
            return
        if volts is None or math.isnan(volts):
            self._set_level(self._open_circuit_level())
        else:
            self._set_level(min(max(volts, self.instrument.profile.min_volts), self._top_volts))

    def make_safe(self) -> None:
        self._switch_off()
        self._made_safe = True
        with suppress(LinkError):  # the safe state stands, whoever has the panel
            self.instrument.release_remote()

    def switch_off_unheard(self) -> None:
        self._left_on = False
        self.instrument.switch_off_unheard()

    def clear_trip(self) -> None:
        self._switch_off()  # clearing a trip may restore the input's earlier state
        with suppress(NotObeyed):
            self._retry(self.instrument.clear_trip)
        self._trip_acknowledged = True
        self._passive.reset()
        self.make_safe()

    def close(self) -> None:
        if self._made_safe and self.instrument.profile.any_command_takes_remote:
            with suppress(LinkError):
                self.instrument.release_remote()
        self._running = self._made_safe = False
        self.instrument.close()

    # Starting and stopping

    def _bounds(self, limits: Ratings) -> dict[str, Bound]:
        return bounds_of(asdict(limits), asdict(self._ratings))

    def _open_circuit_level(self) -> float:
        return self._top_volts

    def _set_level(self, level: float) -> None:
        self._current.note_set_point(None if level == self._open_circuit_level() else level)
        if not self._set_point.is_at(level):
            self._retry(partial(self._set_point.move_to, level))

    def _check_for_intervention(self) -> None:
        """Refuse to undo what a person or a trip has done to the instrument."""
        is_off = self._left_on and not self._retry.confirmed(self.instrument.read).on
        if is_off and not self._lost_its_settings():
            raise self._status.found_off()
        # An instrument powers up with its input off, so one that is on in another mode is in someone's hands.
        if self._has_run and not self._retry(self.instrument.is_safe):
            self._status.raise_for_mode()
        if not self._trip_acknowledged:
            self._status.raise_for_trips()

    def _check_array_voltage(self, rated_volts: float) -> Snapshot:
        """Refuse an array beyond the rating. Returns its reading with the input off."""
        seen = self._current.read_once_off()
        if seen.volts > rated_volts and (volts := self._retry.confirmed(self._read).volts) > rated_volts:
            raise InstrumentFault(
                f"the array is at {volts:.1f} V, beyond the instrument's {rated_volts:g} V. "
                "Switching off does not remove that voltage: disconnect the array"
            )
        return seen

    def _switch_on(self, before: Snapshot) -> None:
        """Switch on and wait for open circuit. An old reading passes, so every later one is checked too."""
        profile = self.instrument.profile
        self._retry(self.instrument.take_remote)
        self._retry(self.instrument.switch_on)
        self._current.note_switched_on(before)
        least_s = SOURCE_TEST_S if profile.may_source and not self._has_run else 0.0
        most_s = max(OPEN_CIRCUIT_WAIT_S, OPEN_CIRCUIT_WAIT_IN_SETTLES * profile.pacing.settle, least_s)
        began_at = time.monotonic()
        while True:
            waited_s = time.monotonic() - began_at
            seen = self._current.check(self._retry(self._read))
            if seen.on and self._is_open_circuit(seen) and waited_s >= least_s:
                return
            if not seen.on:
                self._status.raise_for_trips()
            if waited_s > most_s:
                break
            time.sleep(POLL_S)
        if not seen.on:
            reason = queued_error(self.instrument) or "; look at its panel for the reason"
            raise InstrumentFault(f"the instrument will not switch on{reason}")
        self._current.refuse_current_at_open_circuit(seen)

    def _is_open_circuit(self, seen: Snapshot) -> bool:
        is_at_top = seen.volts > AT_TOP_SHARE * self._top_volts
        return seen.amps < self._current.zero.amps or seen.curtailed or is_at_top

    def _switch_off(self) -> None:
        self._running = self._left_on = False

        def switch_off_and_confirm() -> None:
            self.instrument.switch_off()
            self.instrument.resync()  # so that no stale reply can pass for the confirmation
            if not self.instrument.is_safe():
                raise NotObeyed(
                    f"the instrument does not confirm its safe state ({self.instrument.profile.safe_state})"
                )

        self._retry(switch_off_and_confirm)

    # Watching

    def _read(self) -> Snapshot:
        seen = self.instrument.read()
        most_amps = min(ABSURD_TIMES_RATED_AMPS * (self._ratings.amps or math.inf), ABSURD_VOLTS_OR_AMPS)
        if not (abs(seen.volts) < ABSURD_VOLTS_OR_AMPS and abs(seen.amps) < most_amps):
            raise BadReply(f"the instrument reports {seen.volts:g} V and {seen.amps:g} A, which cannot be")
        return seen

    def _look(self) -> Snapshot:
        """Take a reading, with every check that the present state calls for."""
        with self._stopping_without_readings():
            if not self._running:
                return self._passive.read()
            seen = self._retry(self._read)
            if self._is_surprising(seen):  # a digit lost on a serial line still leaves a number
                seen = self._retry(self._read)
            if not seen.on:
                seen = self._retry.confirmed(self._read)
                if not seen.on:
                    self._current.check_polarity(seen)  # which may be why it tripped
                    raise self._status.found_off()
            seen = self._current.check(seen)
            if self._audit_is_due():
                self._audit()
            return seen

    @contextmanager
    def _stopping_without_readings(self) -> Iterator[None]:
        """Stop drawing power on a bad reply: no limit is held without readings, and one may be passed."""
        try:
            yield
        except BadReply:
            if self._has_run:
                with suppress(LinkError):
                    self._stop_drawing()
            raise

    def _stop_drawing(self) -> None:
        """Go to open circuit, or failing that switch off.

        Leaves the input as it is if it can, so that `start` will see if someone has switched it off.
        """
        if self._left_on and self.instrument.profile.reaches_open_circuit:
            with suppress(NotObeyed):
                self._set_point.move_to(self._open_circuit_level())
                return
        with suppress(BadReply):
            if self.instrument.is_safe():
                return
        self._running = self._left_on = False
        self.instrument.switch_off()

    def _is_surprising(self, seen: Snapshot) -> bool:
        expected = self._expected_volts()
        off_target = (
            expected is not None and abs(seen.volts - expected) > SURPRISING_SHARE_OF_V_OC * self._v_oc
        )
        too_much = seen.volts > self._top_volts or seen.amps > SURPRISING_TIMES_I_SC * self._i_sc
        return too_much or (off_target and not self._is_open_circuit(seen))

    def _expected_volts(self) -> float | None:
        return self._set_point.held

    def _audit_is_due(self) -> bool:
        return time.monotonic() - self._audited_at >= AUDIT_INTERVAL_S

    def _audit(self) -> None:
        """Check the trips, the mode and the set point, which is too slow to do at every sample."""
        self._status.raise_for_trips()
        self._status.raise_for_mode()
        if not self._retry(self._set_point.is_intact):
            self._set_point.forget()
        self._audited_at = time.monotonic()

    # Riding out a bad reply

    def _note_failure(self, error: LinkError) -> None:
        # Silence is a lost link only once a fresh connection meets it too.
        self._left_on &= isinstance(error, BadReply | NoReply)

    def _recover(self, error: LinkError) -> None:
        """Between attempts, look for an input that has gone off or a drop to local mode.

        This comes before any write, while the instrument still shows what happened to it.
        """
        if self._running and isinstance(error, NoReply | NotObeyed) and not self.instrument.read().on:
            if isinstance(error, NoReply) and self._lost_its_settings():
                raise LinkError("the instrument fell silent, and is back with its power-on settings")
            raise self._status.found_off()
        if isinstance(error, NotObeyed):
            self.instrument.take_remote()

    def _lost_its_settings(self) -> bool:
        return not (self._set_point.is_intact() and self.instrument.in_voltage_mode())

"""The safety rules, which are the same for every protocol. Everything here blocks; see `drivers.threaded`."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from typing import NoReturn, TypeVar

from drivers.instrument import (
    ABSURD_VOLTS_OR_AMPS,
    BadReply,
    Bound,
    Instrument,
    ModeChanged,
    NoReply,
    NotObeyed,
    Snapshot,
    bounds_of,
)
from drivers.interface import Identity, InstrumentFault, LinkError, Ratings, Reading
from drivers.open_circuit import SLOWEST_READING_S, OpenCircuitWatch, Suspicion
from drivers.polarity import ZeroBand
from drivers.retry import queued_error, retry
from drivers.set_point import SetPoint

AUDIT_INTERVAL_S = 1.0
OPEN_CIRCUIT_WAIT_S = 3.0
OPEN_CIRCUIT_WAIT_IN_SETTLES = 5
POLL_S = 0.05
VOLTS_MARGIN = 1.1  # the open-circuit set point over limits.volts, so that the controller's limit acts first
AT_TOP_SHARE = 0.95  # of that set point: an array held there is as open as it can be
SURPRISING_SHARE_OF_V_OC, SURPRISING_TIMES_I_SC = 0.1, 2  # a reading this far out is taken again
ABSURD_TIMES_RATED_AMPS = 3
QUERY_SWITCHED_ON = (
    "reading the instrument switched its input on, as a source meter's MEAS? does. It has been switched off "
    "again; give its profile queries that only read"
)

Result = TypeVar("Result")


class Session:
    """The methods of `Driver`, for an array rated at `v_oc` and `i_sc`."""

    def __init__(self, instrument: Instrument, v_oc: float, i_sc: float) -> None:
        self.instrument = instrument
        self._v_oc, self._i_sc = v_oc, i_sc
        self._ratings = Ratings()
        self._zero = ZeroBand.of(v_oc, i_sc, self._ratings)
        self._open_watch: OpenCircuitWatch | None = (
            None  # for an instrument that is sure to reach open circuit
        )
        self._top_volts = 0.0  # the set point that stands for open circuit
        self._set_point = SetPoint(instrument, v_oc)
        self._running = False
        self._has_run = False
        self._left_on = False  # we switched on, and have neither switched off nor lost the link since
        self._made_safe = False
        self._trip_acknowledged = False
        self._reading_is_harmless = self._reading_switches_on = False  # neither, until it has been tried
        self._audited_at = -math.inf

    def connect(self) -> Identity:
        self._running = self._made_safe = self._reading_is_harmless = False
        try:
            identity = self.instrument.open()
        except LinkError as error:
            self._left_on &= isinstance(error, BadReply)
            self.instrument.close()
            raise
        self._ratings = identity.ratings
        self._zero = ZeroBand.of(self._v_oc, self._i_sc, identity.ratings)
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
        with self._never_drawing_blind():
            self._refuse_to_overrule()
        self._switch_off()
        before = self._refuse_unfit_array(bounds["volts"].rating)
        self._set_up(bounds)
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
        self._trip_acknowledged, self._reading_switches_on = True, False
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
        if self._open_watch:
            self._open_watch.note_set_point(
                None if level == self._open_circuit_level() else level, time.monotonic()
            )
        if not self._set_point.is_at(level):
            self._retry(partial(self._set_point.move_to, level))

    def _refuse_to_overrule(self) -> None:
        if self._left_on and not (self._confirmed(self.instrument.read).on or self._lost_its_settings()):
            raise self._found_off()
        # An instrument powers up with its input off, so one that is on in another mode is in someone's hands.
        if self._has_run and not self._retry(self.instrument.is_safe):
            self._raise_for_mode()
        if not self._trip_acknowledged and self._retry(self.instrument.trips):
            self._raise_for_trips()

    def _read_once_off(self) -> Snapshot:
        """With the input off, wait for readings that show it: they may trail by seconds."""
        deadline = time.monotonic() + SLOWEST_READING_S
        while True:
            seen = self._stop_if_reversed(self._read_without_switching_on())
            if seen.amps < self._zero.amps or not self._draws_nothing_while_safe(seen):
                return seen
            if time.monotonic() > deadline:
                raise LinkError(
                    f"the instrument still reads {seen.amps:.2f} A, {SLOWEST_READING_S:g} s after its input "
                    "went off: its readings are frozen, or its current sensor is off zero"
                )
            time.sleep(POLL_S)

    def _draws_nothing_while_safe(self, seen: Snapshot) -> bool:
        """A charger stays on in its safe state, and a converter's diode may conduct."""
        return self.instrument.profile.reaches_open_circuit and not seen.on

    def _refuse_unfit_array(self, rated_volts: float) -> Snapshot:
        """Returns the reading that it went by."""
        seen = self._read_once_off()
        if seen.volts > rated_volts and (volts := self._confirmed(self._read).volts) > rated_volts:
            raise InstrumentFault(
                f"the array is at {volts:.1f} V, beyond the instrument's {rated_volts:g} V. "
                "Switching off does not remove that voltage: disconnect the array"
            )
        return seen

    def _set_up(self, bounds: dict[str, Bound]) -> None:
        def run_steps() -> None:
            for step in (*self.instrument.setup_steps(bounds), self._require_voltage_mode):
                self._retry(step)

        with suppress(NotObeyed):  # a drop to local mode loses the settings that are not read back at once
            return run_steps()
        try:
            run_steps()
        except NotObeyed as error:
            raise InstrumentFault(f"{error}, so it was not switched on") from error

    def _require_voltage_mode(self) -> None:
        if not self.instrument.in_voltage_mode():
            raise NotObeyed("the instrument will not enter constant-voltage mode")

    def _switch_on(self, before: Snapshot) -> None:
        """A meter that freezes as the input goes on passes here, so the watch goes on with every sample."""
        profile = self.instrument.profile
        self._retry(self.instrument.take_remote)
        self._retry(self.instrument.switch_on)
        now = time.monotonic()
        if self._draws_nothing_while_safe(before):
            self._open_watch = OpenCircuitWatch(before.volts, self._zero.amps, self._v_oc, now)
        deadline = now + max(OPEN_CIRCUIT_WAIT_S, OPEN_CIRCUIT_WAIT_IN_SETTLES * profile.pacing.settle)
        while True:
            overdue = time.monotonic() > deadline
            seen = self._check_flow(self._retry(self._read))
            if seen.on and self._is_open_circuit(seen):
                return
            if not seen.on:
                self._raise_for_trips()
            if overdue:
                break
            time.sleep(POLL_S)
        if not seen.on:
            reason = queued_error(self.instrument) or "; look at its panel for the reason"
            raise InstrumentFault(f"the instrument will not switch on{reason}")
        if self._open_watch:  # the last defence against a load that is in another mode and cannot say so
            self._stop_and_judge(self._open_watch, Suspicion.NOT_REGULATING, seen)

    def _is_open_circuit(self, seen: Snapshot) -> bool:
        return seen.amps < self._zero.amps or seen.curtailed or seen.volts > AT_TOP_SHARE * self._top_volts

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
        with self._never_drawing_blind():
            if not self._running:
                return self._read_without_switching_on()
            seen = self._retry(self._read)
            if self._is_surprising(seen):  # a digit lost on a serial line still leaves a number
                seen = self._retry(self._read)
            if not seen.on:
                seen = self._confirmed(self._read)
                if not seen.on:
                    self._stop_if_reversed(seen)  # which may be why it tripped
                    raise self._found_off()
            seen = self._check_flow(seen)
            if time.monotonic() - self._audited_at >= AUDIT_INTERVAL_S:
                self._audit()
            return seen

    def _read_without_switching_on(self) -> Snapshot:
        """The first reading with the input off shows whether the instrument's queries only read."""
        if self._reading_switches_on:
            raise InstrumentFault(QUERY_SWITCHED_ON)
        is_safe = self.instrument.is_safe
        if self._reading_is_harmless or not self._retry(is_safe):
            return self._retry(self._read)
        try:
            return self._retry(self._read)
        finally:  # a query whose reply made no sense may have acted all the same
            if not self._retry(is_safe) and not self._confirmed(is_safe):
                self.make_safe()
                self._reading_switches_on = True
                raise InstrumentFault(QUERY_SWITCHED_ON)
            self._reading_is_harmless = True

    def _check_flow(self, seen: Snapshot) -> Snapshot:
        """With the input on: stop at the first sign of current that the array cannot be giving."""
        seen = self._stop_if_reversed(seen)
        if self._open_watch and (suspicion := self._open_watch.suspicion(seen, time.monotonic())):
            self._stop_and_judge(self._open_watch, suspicion, seen)
        return seen

    def _stop_if_reversed(self, seen: Snapshot) -> Snapshot:
        """Returns a reading that is fit to use."""
        if not self._zero.reverse_flow(seen.volts, seen.amps):
            return seen
        seen = self._confirmed(self._read)
        if reason := self._zero.reverse_flow(seen.volts, seen.amps):
            with suppress(LinkError):  # now, and not when the fault has worked its way up
                self._switch_off()
            raise InstrumentFault(reason)
        return seen

    def _stop_and_judge(self, watch: OpenCircuitWatch, suspicion: Suspicion, seen: Snapshot) -> NoReturn:
        self._switch_off()
        raise watch.verdict(suspicion, seen, self._read_once_off().volts)

    @contextmanager
    def _never_drawing_blind(self) -> Iterator[None]:
        """No limit is held without readings, and an over-range marker may well mean that one is passed."""
        try:
            yield
        except BadReply:
            if self._has_run:
                with suppress(LinkError):
                    self._stop_drawing()
            raise

    def _stop_drawing(self) -> None:
        """Leaves the input as it is if it can, so that `start` will see if someone has switched it off."""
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

    def _audit(self) -> None:
        """What is too slow to ask at every sample."""
        instrument = self.instrument
        if self._retry(instrument.trips):
            self._raise_for_trips()
        self._raise_for_mode()
        if not self._retry(self._set_point.is_intact):
            self._set_point.forget()
        self._audited_at = time.monotonic()

    def _raise_for_mode(self) -> None:
        in_voltage_mode = self.instrument.in_voltage_mode
        if not self._retry(in_voltage_mode) and not self._confirmed(in_voltage_mode):
            raise ModeChanged

    def _raise_for_trips(self) -> None:
        if trips := self._confirmed(self.instrument.trips):
            raise InstrumentFault(f"the instrument tripped: {', '.join(trips)}")

    def _found_off(self) -> InstrumentFault:
        with suppress(LinkError):
            self._raise_for_trips()
        return InstrumentFault("the instrument's input was found off: someone switched it off, or it tripped")

    # Riding out a bad reply

    def _confirmed(self, ask: Callable[[], Result]) -> Result:
        """Ask again on a link known to be in step, before an answer is allowed to latch a fault."""
        self._retry(self.instrument.resync)
        return self._retry(ask)

    def _retry(self, action: Callable[[], Result]) -> Result:
        try:
            return retry(self.instrument, action, self._recover, time.monotonic)
        except LinkError as error:
            # Silence is a lost link only once a fresh connection meets it too.
            self._left_on &= isinstance(error, BadReply | NoReply)
            raise

    def _recover(self, error: LinkError) -> None:
        """Looks before anything is written again, while the instrument still shows what happened to it."""
        if self._running and isinstance(error, NoReply | NotObeyed) and not self.instrument.read().on:
            if isinstance(error, NoReply) and self._lost_its_settings():
                raise LinkError("the instrument fell silent, and is back with its power-on settings")
            raise self._found_off()
        if isinstance(error, NotObeyed):
            self.instrument.take_remote()

    def _lost_its_settings(self) -> bool:
        return not (self._set_point.is_intact() and self.instrument.in_voltage_mode())

"""The control loop: driver -> core -> set point, and the set-up that must come before.

Each turn takes the first of these actions that applies: connect, make safe, switch on, take a sample.
A lost link, a reset and a reload all lead back to the first, so the set-up is always repeated whole.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from dataclasses import replace

import structlog

from controller.assembly import Controller
from controller.config import Config
from controller.core.messages import Decision, Event, EventKind, Sample, State
from controller.daemon.events import EventPublisher
from controller.daemon.findings import StoredFindings
from controller.daemon.instrument import ratings
from controller.daemon.instrument.connection import Connection, LastKnownState, NotConfirmedSafe
from controller.daemon.instrument.former import FormerInstruments
from controller.daemon.instrument.frozen import TRIAL_S, FrozenReadings, Unresponsive, current_in_safe_state
from controller.daemon.process.notify import Notifier
from controller.daemon.process.signals import uninterrupted
from controller.daemon.response import StoredResponse
from controller.daemon.sensors.conditions import CurveConditions
from controller.daemon.sensors.levels import LevelFindings
from controller.daemon.sensors.polling import Sensors
from controller.daemon.store.state import PersistentState
from controller.daemon.sweeps import Sweeps
from controller.daemon.timing import BackOff, next_sample_at
from controller.daemon.turns import Turns
from controller.view import Notice, Refused
from drivers.interface import DriverError, Identity, InstrumentFault, Reading
from pvmodel.errors import InputError

log = structlog.stdlib.get_logger(__name__)


class ControlLoop:
    def __init__(
        self,
        config: Config,
        instrument: Connection,
        stored: PersistentState,
        sensors: Sensors,
        notifier: Notifier,
        *,
        wait_for_instrument: bool,
        core: Controller | None = None,
    ) -> None:
        """Without `wait_for_instrument`, the loop ends when the link fails, and keeps no schedule."""
        self.config = config
        self.instrument = instrument
        self.stored = stored
        self.core = core or Controller(config)
        self.events = EventPublisher()
        self.sensors = sensors
        self.levels = LevelFindings()
        self.findings = StoredFindings([self.core, self.levels], stored, self.events)
        self.response = StoredResponse(self.core, stored)
        self.sweeps = Sweeps(self.core, config)
        self.former = FormerInstruments(stored)
        self.online = False
        self.link_error: str | None = None  # kept until there are samples again
        self.period_s: float | None = None
        self._settle_s = self._switched_on_at = 0.0
        self._conditions = CurveConditions()
        self._wait_for_instrument = wait_for_instrument
        self._under_way = False  # until then, an unsuitable instrument ends the run
        self._turns = Turns(notifier)
        self._back_off = BackOff()
        self._now = asyncio.get_running_loop().time
        self._frozen = FrozenReadings(self._now)
        if stored.fault:
            self.core.trip(stored.fault)
            log.error("still_in_fault", message=f"A fault is latched until `pvpeak reset`: {stored.fault}")

    async def run(self) -> None:
        """Take turns until `stop`.

        However it ends, all that was on is confirmed safe, or NotConfirmedSafe is raised.
        """
        try:
            await self._turns.run(self._take_turn)
        finally:
            self.sweeps.fail("pvpeak is stopping")
            self.response.save()
            async with self._turns.lock:
                await self._leave_safe()

    def stop(self) -> None:
        self._turns.stop()

    # What may come between two turns

    def trip(self, reason: str) -> None:
        self._latch(Event(EventKind.FAULT, reason))

    async def switch_off(self, reason: str) -> Identity:
        """Latch a fault, and confirm the safe state afresh."""
        self.trip(reason)
        async with self._turns.lock:
            self.trip(reason)  # again, in case a reset had the turn before us
            self.stored.latch_fault(self.stored.fault or reason)  # an earlier fault's file may be gone
            return await self.former.ensure_all_safe(self.instrument)

    async def reset(self) -> bool:
        """Clear the fault. Returns whether the instrument was there to have its own trip cleared."""
        async with self._between_turns():
            reached = self.online
            if not reached:
                self.instrument.accept_new_identity()
                self._turns.wake()
            elif self.stored.fault:
                await self.instrument.retry(self.instrument.clear_trip)
            if self.stored.fault:
                self.stored.clear_fault()
                self.core.reset()
                self.events.publish_event(Notice("reset", "The fault was reset."))
                self._turns.wake()
            return reached

    async def adopt(self, config: Config, instrument: Connection) -> None:
        """Go on with new settings. If the instrument refuses them, raise and go on with the old."""
        async with self._between_turns():
            old = self.instrument
            self._turns.wake()
            if self.online:
                await self._take_turn()  # so that an input switched off a moment ago is still seen as such
            self.sweeps.fail("the settings were reloaded")  # only now, since that turn may have begun one
            if self.online:
                await old.ensure_safe()
                await old.close()
                try:
                    ratings.check_ratings(config, await instrument.retry(instrument.connect))
                except BaseException:
                    await instrument.close()
                    raise
            else:
                await old.close()  # `off` may have connected since the last turn
                instrument.take_over_from(old)
            self.config, self.sweeps.config, self.instrument = config, config, instrument

    @contextlib.asynccontextmanager
    async def _between_turns(self) -> AsyncIterator[None]:
        async with self._turns.lock:
            if self._turns.stopping:
                raise Refused("pvpeak is stopping")
            yield

    # A turn

    async def _take_turn(self) -> float:
        """Take the next action, and deal with its errors. Returns when the next turn is due."""
        try:
            return await self._next_action()
        except (DriverError, InputError) as error:
            unsuitable = isinstance(error, InputError | ratings.VoltageBeyondRating)
            if not self._under_way and (unsuitable or not self._wait_for_instrument):
                raise
            if isinstance(error, InstrumentFault) and self.instrument.connected and not self.stored.fault:
                self.trip(str(error))
                return self._now()
            if not self._wait_for_instrument:
                raise
            await self._go_offline(error)
            return self._now() + self._back_off.next_delay_s()

    async def _next_action(self) -> float:
        instrument, fault = self.instrument, self.stored.fault
        if not (self.online and instrument.connected):
            await self._connect()
        identity, last_known = await instrument.connect(), instrument.last_known
        # An input that we left on is not made safe first: the driver must see if someone switched it off.
        must_be_safe = fault or self._frozen.reason
        if last_known is LastKnownState.UNKNOWN or (must_be_safe and last_known is LastKnownState.ON):
            await self._make_safe(identity)
            return self._now()
        if not (fault or instrument.started):
            await self._switch_on(identity)
            return self._now() + self._settle_s
        return await self._take_sample(identity)

    async def _connect(self) -> None:
        identity = await self.instrument.connect()
        try:
            ratings.check_ratings(self.config, identity)
        except InputError:
            if self.instrument.may_be_on:
                await self.instrument.make_safe()
            raise
        self._fit_core(identity)  # `off` may have made it safe already, so that sampling comes next
        self.online = True

    async def _make_safe(self, identity: Identity) -> None:
        self._fit_core(identity)
        await self.instrument.make_safe()
        if self.stored.fault:
            log.info("safe", message=f"Confirmed safe: {identity.safe_state}")

    async def _switch_on(self, identity: Identity) -> None:
        reading = await self._measure()
        ratings.check_measured_volts(self.config, identity, reading.volts)
        await self.stored.record_switch_on(self.instrument.as_left_on(identity.name))
        if self._turns.stopping or self.stored.fault:  # either may have come meanwhile
            return
        should_not_flow = self._is_safe and self.instrument.shows_current(reading)
        try:
            await self.instrument.switch_on(ratings.envelope(self.config, identity))
        except InstrumentFault as error:
            # The driver judges by the readings, and takes frozen ones for a load that will not open.
            if should_not_flow and (self.core.unresponsive or await self.instrument.measure() == reading):
                raise self._frozen.declare(current_in_safe_state(reading), reading) from error
            raise
        self._switched_on_at = self._now()
        if not self._under_way and self._wait_for_instrument:
            for caution in ratings.cautions(self.config, identity):
                log.warning("limited", message=caution)
        self._under_way = True
        self._fit_core(identity)

    def _fit_core(self, identity: Identity) -> None:
        fitted = ratings.fitted_to(self.config, identity)
        self.period_s, self._settle_s = fitted.control.period, fitted.control.settle or 0.0
        self._restart_core(fitted)
        self.response.select(identity, self.period_s)
        self.sweeps.hand_to_core()

    def _restart_core(self, config: Config) -> None:
        self.core.restart(config)
        self._conditions.clear()
        self.findings.publish()  # new settings may have dropped the part that held one

    @property
    def _is_safe(self) -> bool:
        return self.instrument.last_known is LastKnownState.SAFE

    async def _measure(self) -> Reading:
        reading = await self.instrument.measure()
        self._frozen.check(reading, flows=self.instrument.shows_current(reading), is_safe=self._is_safe)
        return reading

    async def _take_sample(self, identity: Identity) -> float:
        began = self._now()
        reading = await self._measure()
        sample = Sample(self._now(), reading.volts, reading.amps, reading.curtailed)
        decision = self.core.step(sample)
        self._under_way = True
        if decision.state is not State.FAULT and (reason := self.core.unresponsive):
            await self._test_readings(reading, decision, reason)
        else:
            try:
                if decision.state is not State.FAULT:
                    await self.instrument.hold(decision.setpoint)
            finally:
                self._publish(sample, decision, identity)
            self._back_off.note_success()
        return next_sample_at(self._turns.due, began, self._now(), self.period_s or 0.0, self._settle_s)

    async def _test_readings(self, reading: Reading, decision: Decision, reason: str) -> None:
        """Let the core test readings that are in doubt, for a while after a set-up. They are not shown."""
        self.findings.publish(decision.events)
        has_just_failed = any(event.kind is EventKind.UNRESPONSIVE for event in decision.events)
        if has_just_failed or self._now() - self._switched_on_at > TRIAL_S:
            raise self._frozen.declare(reason, reading)
        await self.instrument.hold(decision.setpoint)

    def _publish(self, sample: Sample, decision: Decision, identity: Identity) -> None:
        self.link_error, sensed = None, self.sensors.latest()
        self._conditions.add(sensed)
        self.events.publish_sample(sample, decision.state, identity.name)
        if decision.events:
            self._announce(decision)
        if decision.state is not State.SCANNING:
            self._conditions.clear()
        self.response.save_if_due(self._now())
        if self._wait_for_instrument:
            self.sweeps.start_if_due(self._now(), decision.state, sample.curtailed, sensed.irradiance)

    def _announce(self, decision: Decision) -> None:
        news = [self._completed(event) for event in decision.events if event.kind is not EventKind.FAULT]
        self.findings.publish([event for event in news if event])
        for event in decision.events:
            # The core also repeats the trips that we hand it, which may have been reset since.
            if event.kind is EventKind.FAULT and self.core.state is State.FAULT:
                self._latch(event)

    def _completed(self, event: Event) -> Event | None:
        """Give a scan or sweep its conditions. None for a curve that is not worth keeping."""
        if event.curve is None:
            return event
        conditions = self._conditions.details(event.details.get("drift"))
        event = replace(event, details={**event.details, **conditions})
        return self.sweeps.finish(event, self._now()) if event.kind is EventKind.SWEEP_DONE else event

    def _latch(self, fault: Event) -> None:
        if self.stored.fault:
            return
        self.core.trip(fault.message)
        self.stored.latch_fault(fault.message)
        self._turns.wake()
        self.sweeps.fail(fault.message)
        self.events.publish_event(fault)

    async def _go_offline(self, error: Exception) -> None:
        if unresponsive := isinstance(error, Unresponsive):
            with contextlib.suppress(DriverError):  # each new connection tries again
                await self.instrument.make_safe()
        await self.instrument.close()
        self._restart_core(self.config)
        self.sweeps.fail(str(error) if unresponsive else f"the link failed: {error}")
        self.online, previous, self.link_error = False, self.link_error, str(error)
        if previous is None:
            self.events.publish_event(Notice("offline", f"Waiting for the instrument: {error}"))
        elif self.link_error != previous:
            log.warning("still_offline", message=f"Still waiting for the instrument: {error}")
        if self.stored.fault and self.instrument.may_be_on and self.link_error != previous:
            log.error("not_safe", message=f"In a fault, and {NotConfirmedSafe(error)}")

    async def _leave_safe(self) -> None:
        instrument = self.instrument
        try:
            if instrument.connected or instrument.may_be_on:
                identity = await self.former.ensure_all_safe(instrument)
                log.info("safe", message=f"Confirmed safe: {identity.safe_state}")
            else:
                await self.former.ensure_safe(instrument)
        finally:
            self.online = False
            await instrument.close()
            await self.findings.flush()


@contextlib.asynccontextmanager
async def looping(loop: ControlLoop, on_end: Callable[[], object]) -> AsyncIterator[None]:
    """Run `loop` beside the block. No cancellation cuts short its way to the safe state."""
    task = asyncio.create_task(loop.run())
    task.add_done_callback(lambda _: on_end())
    try:
        yield
    finally:
        loop.stop()
        await uninterrupted(task)

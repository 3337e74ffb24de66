"""The control loop: driver -> core -> set point, and all that must happen before and between.

Each turn takes the first of these actions that applies: connect, make safe, switch on, take a sample.
A lost link, a reset and a reload all lead back to the first, so the set-up is always repeated whole.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable

import structlog

from controller.assembly import Controller
from controller.config import Config
from controller.core.messages import Event, EventKind, Sample, State
from controller.daemon.events import EventPublisher
from controller.daemon.instrument import ratings
from controller.daemon.instrument.connection import Connection, LastKnownState, NotConfirmedSafe
from controller.daemon.process.notify import Notifier
from controller.daemon.process.signals import uninterrupted
from controller.daemon.store.state import PersistentState
from controller.daemon.timing import LONGEST_TURN_S, BackOff, next_sample_at
from controller.view import Notice, Refused
from drivers.interface import DriverError, Identity, InstrumentFault
from pvmodel.curve import Curve
from pvmodel.errors import InputError

log = structlog.stdlib.get_logger(__name__)


class ControlLoop:
    def __init__(
        self,
        config: Config,
        instrument: Connection,
        stored: PersistentState,
        notifier: Notifier,
        *,
        wait_for_instrument: bool,
    ) -> None:
        """Without `wait_for_instrument`, the loop ends when the link fails."""
        self.config = config
        self.instrument = instrument
        self.stored = stored
        self.events = EventPublisher()
        self.core = Controller(config)
        self.online = False
        self.link_error: str | None = None  # stands until there are samples again
        self.period_s: float | None = None
        self._settle_s = 0.0
        self._notifier = notifier
        self._wait_for_instrument = wait_for_instrument
        self._under_way = False  # until then, an unsuitable instrument ends the run
        self._stopping = False
        self._due = 0.0
        self._back_off = BackOff()
        self._turn = asyncio.Lock()  # a driver serves one task at a time
        self._wake = asyncio.Event()
        self._sweep: tuple[int, asyncio.Future[Curve]] | None = None
        self._now = asyncio.get_running_loop().time
        if stored.fault:
            self.core.trip(stored.fault)
            log.error("still_in_fault", message=f"A fault is latched until `pvpeak reset`: {stored.fault}")

    @property
    def board(self) -> EventPublisher:
        return self.events

    async def run(self) -> None:
        """Until `stop`. However it ends, the instrument is confirmed safe or NotConfirmedSafe is raised."""
        try:
            while not self._stopping:
                self._notifier.feed_watchdog(self._now())
                if self._wake.is_set() or self._now() >= self._due:
                    await self._watch(asyncio.create_task(self._wait_for_turn()))
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(min(self._due, self._now() + self._notifier.beat_s)):
                        await self._wake.wait()
        finally:
            self._stopping = True
            self._fail_sweep("pvpeak is stopping")
            async with self._turn:
                await self._leave_safe()

    def stop(self) -> None:
        """The turn under way is finished first: a command cut short could still land after the `off`."""
        self._stopping = True
        self._wake.set()

    def trip(self, reason: str) -> None:
        self._latch(Event(EventKind.FAULT, reason))

    def scan(self) -> None:
        self._refuse_unless_working()
        self.core.request_scan()

    def sweep(self, points: int) -> asyncio.Future[Curve]:
        """The future fails with Refused unless the sweep is finished."""
        if self._wait_for_instrument or self.stored.fault:
            self._refuse_unless_working()
        if self._sweep:
            raise Refused("another sweep is under way")
        self._sweep = points, asyncio.get_running_loop().create_future()
        self.core.request_sweep(points)
        return self._sweep[1]

    async def switch_off(self, reason: str) -> Identity:
        """Latch a fault, and confirm the safe state afresh."""
        self.trip(reason)
        async with self._turn:
            self.trip(reason)  # again, in case a reset had the turn before us
            return await self.instrument.ensure_safe()

    async def reset(self) -> bool:
        """Clear the fault. Returns whether the instrument was there to have its own trip cleared."""
        async with self._turn:
            if self._stopping:
                raise Refused("pvpeak is stopping")
            reached = self.online
            if not reached:
                self.instrument.accept_new_identity()
            elif self.stored.fault:
                await self.instrument.retry(self.instrument.clear_trip)
            if self.stored.fault:
                self.stored.clear_fault()
                self.core.reset()
                self.events.publish_event(Notice("reset", "The fault was reset."))
                self._wake.set()
            return reached

    async def adopt(self, config: Config, instrument: Connection) -> None:
        """Go on with new settings. If the instrument refuses them, raise and go on with the old."""
        async with self._turn:
            if self._stopping:
                raise Refused("pvpeak is stopping")
            old = self.instrument
            self._wake.set()
            self._fail_sweep("the settings were reloaded")
            if self.online:
                await self._take_turn()  # so that an input switched off a moment ago is still seen as such
            if self.online:
                await old.ensure_safe()
                await old.close()
                try:
                    ratings.check_ratings(config, await instrument.retry(instrument.connect))
                except BaseException:
                    await instrument.close()
                    raise
            elif config.driver == self.config.driver:
                instrument.identity, instrument.last_known = old.identity, old.last_known
            self.config, self.instrument = config, instrument

    async def _watch(self, turn: asyncio.Task[None]) -> None:
        """Waiting on a silent instrument is no hang, so feed the watchdog as long as a driver may take."""
        overdue_at = self._now() + LONGEST_TURN_S
        while not (await asyncio.wait([turn], timeout=self._notifier.beat_s))[0]:
            if self._now() < overdue_at:
                self._notifier.feed_watchdog(self._now())
        turn.result()

    async def _wait_for_turn(self) -> None:
        async with self._turn:
            if not self._stopping:
                self._wake.clear()
                self._due = await self._take_turn()

    async def _take_turn(self) -> float:
        """Returns when the next turn is due."""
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
        identity = await instrument.connect()
        # An input that we left on is not made safe first: the driver must see if someone switched it off.
        if instrument.last_known is LastKnownState.UNKNOWN or (
            fault and instrument.last_known is LastKnownState.ON
        ):
            await self._make_safe(identity)
        elif not (fault or instrument.started):
            await self._switch_on(identity)
        else:
            return await self._take_sample(identity)
        return self._now() + self._settle_s

    async def _connect(self) -> None:
        identity = await self.instrument.connect()
        try:
            ratings.check_ratings(self.config, identity)
        except InputError:
            if self.instrument.last_known is LastKnownState.ON:
                await self.instrument.make_safe()
            raise
        self.online = True

    async def _make_safe(self, identity: Identity) -> None:
        self._fit_core(identity)
        await self.instrument.make_safe()
        if self.stored.fault:
            log.info("safe", message=f"Confirmed safe: {identity.safe_state}")

    async def _switch_on(self, identity: Identity) -> None:
        reading = await self.instrument.measure()
        ratings.check_measured_volts(self.config, identity, reading.volts)
        if self._stopping or self.stored.fault:  # either may have come during the reading
            return
        self.stored.keep_as_last_good(self.config)
        await self.instrument.switch_on(ratings.envelope(self.config, identity))
        if not self._under_way and self._wait_for_instrument:
            for caution in ratings.cautions(self.config, identity):
                log.warning("limited", message=caution)
        self._under_way = True
        self._fit_core(identity)

    def _fit_core(self, identity: Identity) -> None:
        fitted = ratings.fitted_to(self.config, identity)
        self.period_s, self._settle_s = fitted.control.period, fitted.control.settle or 0.0
        self.core.restart(fitted)
        if self._sweep:
            self.core.request_sweep(self._sweep[0])

    async def _take_sample(self, identity: Identity) -> float:
        began = self._now()
        reading = await self.instrument.measure()
        sample = Sample(self._now(), reading.volts, reading.amps, reading.curtailed)
        decision = self.core.step(sample)
        self._under_way = True
        try:
            if decision.state is not State.FAULT:
                await self.instrument.hold(decision.setpoint)
        finally:
            held_at = self._now()
            self.link_error = None
            self.events.publish_sample(sample, decision.state, identity.name)
            for event in decision.events:
                self._announce(event)
        self._back_off.note_success()
        return next_sample_at(self._due, began, held_at, self.period_s or 0.0, self._settle_s)

    def _announce(self, event: Event) -> None:
        self.events.findings = self.core.findings
        if event.kind is EventKind.FAULT:
            # The core also repeats the trips that we hand it, which may have been reset since.
            if self.core.state is State.FAULT:
                self._latch(event)
            return
        self.events.publish_event(event)
        if event.kind is EventKind.SWEEP_DONE and event.curve is not None and self._sweep:
            (_, result), self._sweep = self._sweep, None
            if not result.done():
                result.set_result(event.curve)

    def _latch(self, fault: Event) -> None:
        if self.stored.fault:
            return
        self.core.trip(fault.message)
        self.stored.latch_fault(fault.message)
        self._wake.set()
        self._fail_sweep(fault.message)
        self.events.publish_event(fault)

    async def _go_offline(self, error: Exception) -> None:
        await self.instrument.close()
        self.core.restart(self.config)
        self._fail_sweep(f"the link failed: {error}")
        self.online, previous, self.link_error = False, self.link_error, str(error)
        if previous is None:
            self.events.publish_event(Notice("offline", f"Waiting for the instrument: {error}"))
        elif self.link_error != previous:
            log.warning("still_offline", message=f"Still waiting for the instrument: {error}")
        if (
            self.stored.fault
            and self.instrument.last_known is not LastKnownState.SAFE
            and self.link_error != previous
        ):
            log.error("not_safe", message=f"In a fault, and {NotConfirmedSafe(error)}")

    async def _leave_safe(self) -> None:
        instrument = self.instrument
        try:
            if instrument.connected or instrument.last_known is LastKnownState.ON:
                identity = await instrument.ensure_safe()
                log.info("safe", message=f"Confirmed safe: {identity.safe_state}")
        finally:
            self.online = False
            await instrument.close()

    def _refuse_unless_working(self) -> None:
        if self.stored.fault:
            raise Refused(f"a fault is latched until `pvpeak reset`: {self.stored.fault}")
        if not self.online:
            raise Refused(f"the instrument is offline: {self.link_error or 'not connected yet'}")

    def _fail_sweep(self, reason: str) -> None:
        if self._sweep:
            (_, result), self._sweep = self._sweep, None
            if not result.done():
                result.set_exception(Refused(f"the sweep was not finished: {reason}"))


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

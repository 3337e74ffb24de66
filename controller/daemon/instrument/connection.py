"""A driver, with what must be remembered across its connections: who answered, and how it was left."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from enum import Enum, auto

from controller.config import Config
from controller.daemon.instrument.lock import InstrumentInUse, InstrumentLock
from controller.daemon.store.left_on import LeftOn
from controller.daemon.store.state import PersistentState
from drivers.factory import input_address, make_driver, with_unit
from drivers.instrument import BadReply, NoReply
from drivers.interface import Driver, DriverError, Identity, LinkError, Ratings, Reading

# How hard to try for the safe state. A load that takes one client may need a moment to notice a hang-up.
_ATTEMPTS = 5
_ATTEMPTS_WITHIN_S = 8.0
_BETWEEN_ATTEMPTS_S = 0.3
_FLOWING_SHARE_OF_I_SC = 0.02  # more than a meter's offset


class NotConfirmedSafe(DriverError):
    def __init__(self, cause: object, advice: str = "") -> None:
        super().__init__(
            f"the safe state is NOT confirmed: {str(cause).rstrip('.')}. "
            "The instrument may still be drawing power: switch it off by hand" + (advice and f". {advice}")
        )


class LastKnownState(Enum):
    """How we last left the instrument."""

    UNKNOWN = auto()
    SAFE = auto()  # and it confirmed so
    ON = auto()  # or on its way there, and not confirmed safe since


def driver_for(config: Config) -> Driver:
    """Make the driver that the settings describe. Opens nothing."""
    output_limits = Ratings(config.limits.output_volts, config.limits.output_amps)
    return make_driver(config.driver, config.array.model(), config.path.parent, output_limits)


class Connection:
    def __init__(
        self,
        config: Config,
        lock: InstrumentLock | None,
        driver: Driver | None = None,
        stored: PersistentState | None = None,
    ) -> None:
        """Opens nothing. Each confirmed safe state strikes the instrument from `stored.left_on`."""
        self._directory = config.path.parent
        self._settings = with_unit(config.driver, self._directory)
        self._config = config.model_copy(update={"driver": self._settings})
        self._driver = driver or driver_for(self._config)
        self._flowing_amps = _FLOWING_SHARE_OF_I_SC * config.array.i_sc
        self._lock = lock
        self._stored = stored or PersistentState(None, config.path)
        self.address = input_address(self._settings, self._directory)
        self.identity: Identity | None = None  # as of the last connection
        self.expected_name: str | None = None  # of whoever answered first, and must answer again
        self._unexpected_name: str | None = None
        self.connected = False
        self.last_known = LastKnownState.UNKNOWN
        self.started = False  # set up and switched on, over the present connection

    @property
    def may_be_on(self) -> bool:
        """Whether we switched it on, in this process or an earlier one, and have not seen it safe since."""
        return self.last_known is LastKnownState.ON or any(map(self.leads_to, self._stored.left_on.values()))

    def as_left_on(self, name: str) -> LeftOn:
        return LeftOn(name, self.address, self._config)

    def leads_to(self, instrument: LeftOn) -> bool:
        return instrument.address == self.address and self.expected_name in (None, instrument.name)

    def is_another_channel_of(self, instrument: LeftOn) -> bool:
        """Whether this is the same SCPI load, whose channels have one lock between them."""
        return self._settings.kind == "scpi" and instrument.config.driver.address == self._settings.address

    def take_over_from(self, old: "Connection") -> None:
        """Keep what an earlier connection knew, if the new settings still describe its instrument."""
        if self.address != old.address and self._lock:
            self._lock.close()  # so that the old instrument can be switched off when it returns
        elif (self.address, self._settings.profile) == (old.address, old._settings.profile):
            self.identity, self.expected_name, self.last_known = (
                old.identity,
                old.expected_name,
                old.last_known,
            )

    async def connect(self) -> Identity:
        """Lock and identify the instrument. Another at its address is refused: it may be another array's.

        Changes nothing, except to make such a one safe if it was we who left it on here.
        """
        if self.connected and self.identity:
            return self.identity
        if self._lock:
            await self._lock.claim(self._settings, self._directory)
        try:
            found = await self._driver.connect()
            if self.expected_name not in (None, found.name):
                self._unexpected_name = found.name
                await self._make_safe_if_left_on(found.name)
                left_on = ", which was left on" if self.may_be_on else ""
                raise LinkError(
                    f"{found.name} answers in place of {self.expected_name}{left_on}. "
                    "If that is meant, `pvpeak reset` accepts it"
                )
        except BaseException:
            await self.close()
            raise
        self.identity, self.connected = found, True
        self.expected_name, self._unexpected_name = found.name, None
        self._doubt_safe_state()
        return found

    def accept_new_identity(self) -> None:
        """Accept the instrument that was refused at the last connection, if there was one."""
        if self._unexpected_name:
            self.expected_name, self.last_known = self._unexpected_name, LastKnownState.UNKNOWN

    async def measure(self) -> Reading:
        reading = await self._driver.measure()
        if not (math.isfinite(reading.volts) and math.isfinite(reading.amps)):
            raise LinkError(f"the instrument reads {reading.volts} V and {reading.amps} A")
        return reading

    def shows_current(self, reading: Reading) -> bool:
        return reading.amps > self._flowing_amps

    async def switch_on(self, limits: Ratings) -> None:
        self.last_known = LastKnownState.ON
        await self._driver.start(limits)
        self.started = True

    async def hold(self, volts: float | None) -> None:
        await self._driver.hold(volts)

    async def make_safe(self) -> None:
        """Make one attempt at the safe state, on the present connection."""
        await self._reach_safe_state(self._driver.make_safe)

    async def ensure_safe(self) -> Identity:
        """Reach the safe state, on fresh connections if need be. Raises NotConfirmedSafe otherwise."""
        try:
            return await self.retry(self.make_safe)
        except InstrumentInUse:
            raise
        except DriverError as error:
            if self._may_yet_hear(error):
                await asyncio.sleep(_BETWEEN_ATTEMPTS_S)
                with suppress(DriverError):
                    await self._driver.make_safe()
            raise NotConfirmedSafe(error) from error

    async def clear_trip(self) -> None:
        await self._reach_safe_state(self._driver.clear_trip)

    async def retry(self, action: Callable[[], Awaitable[object]]) -> Identity:
        """Connect and do `action`, trying a few times over."""
        clock = asyncio.get_running_loop().time
        give_up_at, attempts_left = clock() + _ATTEMPTS_WITHIN_S, _ATTEMPTS
        while True:
            try:
                identity = await self.connect()
                await action()
                return identity
            except DriverError as error:
                await self.close()
                attempts_left -= 1
                if not attempts_left or clock() > give_up_at or isinstance(error, InstrumentInUse):
                    raise
            await asyncio.sleep(_BETWEEN_ATTEMPTS_S)

    async def close(self) -> None:
        self.connected = self.started = False
        await self._driver.close()

    async def _reach_safe_state(self, way: Callable[[], Awaitable[None]]) -> None:
        self.started = False
        self._doubt_safe_state()
        left_on = [each for each in self._stored.left_on.values() if self.leads_to(each)]
        left_on = left_on or await self._moved_here()
        await way()
        self.last_known = LastKnownState.SAFE
        for each in left_on:
            self._stored.forget_left_on(each)

    async def _make_safe_if_left_on(self, name: str) -> None:
        for each in list(self._stored.left_on.values()):
            if (each.name, each.address) == (name, self.address):
                await self._driver.make_safe()
                self._stored.forget_left_on(each)

    async def _moved_here(self) -> list[LeftOn]:
        """The instrument that was left on at another address, if this is it.

        The name alone proves nothing, since not every instrument tells a serial number. It must still be on.
        """
        namesakes = [each for each in self._stored.left_on.values() if each.name == self.expected_name]
        with suppress(DriverError):
            if len(namesakes) == 1 and self.shows_current(await self.measure()):
                return namesakes
        return []

    def _may_yet_hear(self, error: DriverError) -> bool:
        """Whether to send the order to switch off to an instrument that gives no usable reply.

        Perhaps only its replies are lost. But nonsense from one that we never knew may be another's.
        """
        unheard = isinstance(error, NoReply) or (isinstance(error, BadReply) and self.identity is not None)
        return unheard and not self._unexpected_name

    def _doubt_safe_state(self) -> None:
        if self.last_known is LastKnownState.SAFE:
            self.last_known = LastKnownState.UNKNOWN

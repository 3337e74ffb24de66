"""Instruments that were left on, and that the settings no longer lead to."""

import asyncio
from collections.abc import Callable
from contextlib import closing, suppress

import structlog

from controller.daemon.instrument.connection import Connection, NotConfirmedSafe
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.store.left_on import LeftOn
from controller.daemon.store.state import PersistentState
from drivers.interface import DriverError, Identity
from pvmodel.errors import InputError

log = structlog.stdlib.get_logger(__name__)

RETRY_S = 10.0
DISMISS_ADVICE = "Once it is off, `pvpeak reset` dismisses this"


class FormerInstruments:
    def __init__(self, stored: PersistentState) -> None:
        self._stored = stored
        self._one_at_a_time = asyncio.Lock()

    def besides(self, present: Connection) -> list[LeftOn]:
        return [each for each in self._stored.left_on.values() if not present.leads_to(each)]

    def warnings(self, present: Connection) -> list[str]:
        return [
            f"{each} was left on, and may still be drawing power. {DISMISS_ADVICE}."
            for each in self.besides(present)
        ]

    def dismiss(self, present: Connection) -> list[str]:
        """Take a person's word that they are off. Returns them in words."""
        former = self.besides(present)
        for each in former:
            self._stored.forget_left_on(each)
        return [f"the warning that {each} was left on" for each in former]

    async def keep_trying(self, present: Callable[[], Connection]) -> None:
        """Try to make each of them safe at intervals, until cancelled."""
        complaint = None
        while True:
            try:
                await self.ensure_safe(present())
            except NotConfirmedSafe as error:
                if str(error) != complaint:
                    log.error("not_safe", message=f"With earlier settings, {error}.")
                complaint = str(error)
            await asyncio.sleep(RETRY_S)

    async def ensure_all_safe(self, present: Connection) -> Identity:
        """Confirm the safe state of the present instrument, and then of the others even if that failed."""
        try:
            identity = await present.ensure_safe()
        except NotConfirmedSafe:
            with suppress(NotConfirmedSafe):
                await self.ensure_safe(present)
            raise
        await self.ensure_safe(present)
        return identity

    async def ensure_safe(self, present: Connection) -> None:
        """Try each of them, and raise NotConfirmedSafe if any is left."""
        failures = []
        async with self._one_at_a_time:
            for each in self.besides(present):
                try:
                    await self._make_safe(each, present)
                except (DriverError, InputError) as error:
                    failures.append(f"{each} was left on: {str(error).rstrip('.')}")
        if failures:
            raise NotConfirmedSafe("; ".join(failures), DISMISS_ADVICE)

    async def _make_safe(self, former: LeftOn, present: Connection) -> None:
        if former.address == present.address:
            raise DriverError("another instrument has its address now")
        with closing(InstrumentLock()) as lock:
            own_lock = None if present.is_another_channel_of(former) else lock
            # In a thread, since this may import a protocol's library.
            connection = await asyncio.to_thread(Connection, former.config, own_lock, stored=self._stored)
            if connection.address != former.address:
                raise DriverError("its profile has been edited, and no longer leads to it")
            connection.expected_name = former.name
            try:
                identity = await connection.retry(connection.make_safe)
            finally:
                await connection.close()
        log.warning("safe", message=f"{former} had been left on. Confirmed safe: {identity.safe_state}")

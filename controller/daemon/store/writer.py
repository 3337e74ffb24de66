"""Writes to the store from a thread, so that the control loop never waits for the disk."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import structlog

from controller.daemon.store.folder import Store

log = structlog.stdlib.get_logger(__name__)

STALLED_AFTER_S = 5.0
RETRY_S = 5.0

Change = Callable[[Store], None]


class _Write(NamedTuple):
    change: Change
    error: asyncio.Future[str | None]


class BackgroundWriter:
    """Makes changes to the store in order, and reports those that fail.

    Each write has a subject, such as "the fault". A failed one is repeated until another replaces it.
    """

    def __init__(self, store: Store) -> None:
        self.errors: dict[str, str] = {}  # by subject
        self._store = store
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")  # one thread keeps the order
        self._latest: dict[str, _Write] = {}
        self._retries: dict[str, asyncio.TimerHandle] = {}

    def write(self, subject: str, change: Change) -> None:
        if retry := self._retries.pop(subject, None):
            retry.cancel()
        error = asyncio.get_running_loop().run_in_executor(self._thread, self._attempt, change)
        self._latest[subject] = write = _Write(change, error)
        error.add_done_callback(partial(self._conclude, subject, write))

    async def outcome(self, subject: str) -> str | None:
        """Wait for the latest write of a subject. Returns why it is not on the disk, or None if it is."""
        if not (write := self._latest.get(subject)):
            return None
        await asyncio.wait([write.error], timeout=STALLED_AFTER_S)
        if write.error.done():
            return write.error.result()
        self._report(subject, stalled := f"the disk of {self._store.directory} does not answer")
        return stalled

    async def outcome_of_all(self) -> str | None:
        return next(filter(None, await asyncio.gather(*map(self.outcome, self._latest))), None)

    async def close(self) -> None:
        """Give each failed write a last try, and wait for the disk unless it has stalled."""
        for subject in tuple(self._retries):
            self.write(subject, self._latest[subject].change)
        await self.outcome_of_all()
        self._latest.clear()
        for retry in self._retries.values():
            retry.cancel()
        self._thread.shutdown(wait=False)

    def _attempt(self, change: Change) -> str | None:
        try:
            change(self._store)
        except OSError as error:
            return f"{error.strerror or error} in {self._store.directory}"
        return None

    def _conclude(self, subject: str, write: _Write, _: object) -> None:
        if self._latest.get(subject) is not write:
            return
        if error := write.error.result():
            self._report(subject, error)
            loop = asyncio.get_running_loop()
            self._retries[subject] = loop.call_later(RETRY_S, self.write, subject, write.change)
        elif self.errors.pop(subject, None):
            log.info("store_restored", message=f"Saved {subject} after all.")

    def _report(self, subject: str, error: str) -> None:
        if self.errors.get(subject) != error:
            self.errors[subject] = error
            log.error("store_failed", message=f"Cannot save {subject}: {error}.")

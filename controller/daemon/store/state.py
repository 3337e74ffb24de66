"""Keeps the daemon's notes on disk without ever making the control loop wait for it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import structlog

from controller.config import Config
from controller.daemon.store.folder import Store
from controller.daemon.store.last_good import save_last_good

log = structlog.stdlib.get_logger(__name__)

_PATIENCE_S = 5.0


class PersistentState:
    """The latched fault and the last good settings. With no store, they last as long as the process."""

    def __init__(self, store: Store | None) -> None:
        self._store = store
        self.fault = store.fault() if store else None
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="notes")  # one thread keeps the order
        self._last_write: asyncio.Future[None] | None = None

    def latch_fault(self, reason: str) -> None:
        self.fault = reason
        self._write("the fault", lambda store: store.latch_fault(reason))

    def clear_fault(self) -> None:
        self.fault = None
        self._write("the reset", Store.clear_fault)

    def keep_as_last_good(self, config: Config) -> None:
        self._write("the last good settings", lambda store: save_last_good(store, config))

    async def flush(self) -> None:
        """Wait for the disk, unless it has stalled."""
        if self._last_write:
            await asyncio.wait([self._last_write], timeout=_PATIENCE_S)

    async def __aenter__(self) -> "PersistentState":
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.flush()
        self._writer.shutdown(wait=False)

    def _write(self, what: str, change: Callable[[Store], None]) -> None:
        def attempt(store: Store) -> None:
            try:
                change(store)
            except OSError as error:
                log.error("store_failed", message=f"Cannot save {what} in {store.directory}: {error}")

        if self._store:
            self._last_write = asyncio.get_running_loop().run_in_executor(self._writer, attempt, self._store)

"""Going to the instrument with no daemon in between."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, closing, nullcontext
from typing import Any, TypeVar

from controller.config import Config
from controller.daemon.instrument.connection import Connection
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.signals import handling_signals
from controller.daemon.store.folder import Store
from controller.daemon.store.state import PersistentState

Result = TypeVar("Result")


def run_alone(
    config: Config, job: Callable[[Connection], Awaitable[Result]], *, interruptible: bool = False
) -> Result:
    """Do a short job on the instrument."""

    async def do_job() -> Result:
        async with own_connection(config) as (instrument, _):
            return await job(instrument)

    return run_command(do_job(), interruptible=interruptible)


def run_command(work: Coroutine[Any, Any, Result], *, interruptible: bool = False) -> Result:
    """Unless the work is `interruptible`, no signal cuts it off half way."""

    async def guarded() -> Result:
        with nullcontext() if interruptible else handling_signals(stop=lambda: None):
            return await work

    with logging_to_stderr(logging.WARNING):
        return asyncio.run(guarded())


@asynccontextmanager
async def own_connection(
    config: Config, store: Store | None = None, *, locked: bool = True
) -> AsyncIterator[tuple[Connection, PersistentState]]:
    """The store is brought up to date before the instrument's lock is given up."""
    with closing(InstrumentLock()) as lock:
        async with PersistentState(store, config.path) as stored:
            instrument = Connection(config, lock if locked else None, stored=stored)
            try:
                yield instrument, stored
            finally:
                await instrument.close()

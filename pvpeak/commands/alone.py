"""Going to the instrument with no daemon in between."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import closing, nullcontext
from typing import TypeVar

from controller.config import Config
from controller.daemon.instrument.connection import Connection
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.signals import handling_signals

Result = TypeVar("Result")


def run_alone(
    config: Config,
    job: Callable[[Connection], Awaitable[Result]],
    *,
    locked: bool = True,
    interruptible: bool = False,
) -> Result:
    """Do a short job. Unless it is `interruptible`, no signal cuts it off half way."""

    async def attend(instrument: Connection) -> Result:
        with nullcontext() if interruptible else handling_signals(stop=lambda: None):
            try:
                return await job(instrument)
            finally:
                await instrument.close()

    with logging_to_stderr(logging.WARNING), closing(InstrumentLock()) as lock:
        return asyncio.run(attend(Connection(config, lock if locked else None)))


visit = run_alone

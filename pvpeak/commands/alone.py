"""Going to the instrument with no daemon in between."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import closing, nullcontext
from typing import TypeVar

from controller.config import Config
from controller.daemon.instrument.connection import Instrument
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.signals import handling_signals

Result = TypeVar("Result")


def visit(
    config: Config,
    errand: Callable[[Instrument], Awaitable[Result]],
    *,
    locked: bool = True,
    interruptible: bool = False,
) -> Result:
    """Do a short job. Unless it is `interruptible`, no signal cuts it off half way."""

    async def attend(instrument: Instrument) -> Result:
        with nullcontext() if interruptible else handling_signals(stop=lambda: None):
            try:
                return await errand(instrument)
            finally:
                await instrument.close()

    with logging_to_stderr(logging.WARNING), closing(InstrumentLock()) as lock:
        return asyncio.run(attend(Instrument(config, lock if locked else None)))

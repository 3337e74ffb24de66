"""Runs the test on the instrument, through the daemon's own loop, and so ends safe on every way out."""

import asyncio
import logging

from controller.config import Config
from controller.daemon.loop import looping
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.signals import handling_signals
from controller.daemon.store.folder import AlreadyRunning
from drivers.interface import Driver, DriverError
from pvpeak.commands.commission.figures import figures_of
from pvpeak.commands.commission.procedure import CannotTest, CommissioningCore, Recording
from pvpeak.commands.commission.report import Report
from pvpeak.commands.loop_alone import loop_alone


def commission(config: Config) -> Report:
    async def until_signalled() -> Report:
        stop = asyncio.Event()
        with handling_signals(stop.set):
            return await commission_until(config, stop)

    with logging_to_stderr(logging.WARNING):
        return asyncio.run(until_signalled())


async def commission_until(config: Config, stop: asyncio.Event, driver: Driver | None = None) -> Report:
    """Run the test until it ends or `stop` is set.

    Whatever it returns or raises, the instrument has confirmed its safe state, or the error says not.
    """
    core = CommissioningCore(config, on_end=stop.set)
    try:
        async with loop_alone(config, driver, core) as loop, looping(loop, stop.set):
            await stop.wait()
    except AlreadyRunning as error:
        raise AlreadyRunning(
            f"{error}. The test needs the instrument to itself, so stop that first"
        ) from None
    try:
        if fault := loop.stored.fault:
            raise CannotTest(f"a fault is latched until `pvpeak reset`: {fault}")
        if not isinstance(core.outcome, Recording):
            raise core.outcome or CannotTest(core.unresponsive or "it was interrupted")
        figures = figures_of(core.outcome, config.array)
    except CannotTest as error:
        raise DriverError(f"the test was not finished: {error}") from None
    assert loop.instrument.identity
    return Report(config, loop.instrument.identity, figures)

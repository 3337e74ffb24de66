"""`pvpeak sweep`: one I-V curve."""

import asyncio
import logging
import os
from dataclasses import asdict

import structlog

from controller.config import Config
from controller.core.messages import Event, EventKind
from controller.daemon.control.client import NoDaemon, ask
from controller.daemon.instrument.connection import NotConfirmedSafe
from controller.daemon.loop import ControlLoop, looping
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.signals import handling_signals
from controller.daemon.store.folder import store_directory
from controller.daemon.sweeps import SweepRequest
from controller.history.recorder import open_history
from drivers.interface import Driver, DriverError
from pvmodel.curve import Curve
from pvpeak.commands.loop_alone import loop_alone

log = structlog.stdlib.get_logger(__name__)


class SweptButNotSafe(DriverError):
    """The measurement is whole and worth keeping, though the instrument did not confirm its safe state."""

    def __init__(self, swept: Event, cause: NotConfirmedSafe) -> None:
        super().__init__(str(cause))
        self.swept = swept


def take_sweep(config: Config, request: SweepRequest) -> Event:
    """Returns the `sweep_done` event."""
    try:
        details = ask(config.path, "sweep", **asdict(request))
    except NoDaemon as error:
        if error.was_running:
            raise
        with logging_to_stderr(logging.WARNING):
            return asyncio.run(_sweep_until_signalled(config, request))
    curve = Curve.from_points(details.pop("volts"), details.pop("amps"), partial=details.pop("partial"))
    return Event(EventKind.SWEEP_DONE, f"Swept {len(curve)} points.", details, curve)


async def sweep_alone(
    config: Config, request: SweepRequest, stop: asyncio.Event, driver: Driver | None = None
) -> Event:
    async with loop_alone(config, driver) as loop:
        for report in await loop.sensors.monitor.read_once():  # so that the sweep begins with its conditions
            if report.problem:
                log.warning("sensor_offline", message=report.describe())
        result = loop.sweeps.request(request)
        try:
            await loop.sensors.poll(loop.sensors.monitor)
            return await _run_sweep(loop, result, stop)
        finally:
            await loop.sensors.stop()
            if result.done() and not result.exception():
                await _add_to_history(result.result(), config)


async def _run_sweep(loop: ControlLoop, result: asyncio.Future[Event], stop: asyncio.Event) -> Event:
    result.add_done_callback(lambda _: stop.set())
    try:
        async with looping(loop, stop.set):
            await stop.wait()
    except Exception as error:
        if result.exception() is None and isinstance(error, NotConfirmedSafe):
            raise SweptButNotSafe(result.result(), error) from error
        if result.exception() is not None or not isinstance(error, DriverError):
            raise
    return result.result()


async def _add_to_history(swept: Event, config: Config) -> None:
    """Store the sweep, once the instrument is safe. The history logs its own trouble."""
    if os.access(directory := store_directory(config), os.W_OK | os.X_OK):
        async with open_history(directory, config=config) as history:
            history.on_event(swept)


async def _sweep_until_signalled(config: Config, request: SweepRequest) -> Event:
    stop = asyncio.Event()
    with handling_signals(stop.set):
        return await sweep_alone(config, request, stop)

"""`pvpeak sweep`: one I-V curve."""

import asyncio
import logging
from contextlib import AsyncExitStack, closing

import structlog

from controller.config import Config
from controller.daemon.control.client import NoDaemon, ask
from controller.daemon.control.server import control_socket
from controller.daemon.daemon import Daemon
from controller.daemon.instrument.connection import Connection, NotConfirmedSafe, driver_for
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.loop import ControlLoop, looping
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.notify import Notifier
from controller.daemon.process.signals import handling_signals
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.store.state import PersistentState
from controller.view import Refused
from drivers.interface import Driver, DriverError
from pvmodel.curve import Curve
from pvmodel.errors import InputError

log = structlog.stdlib.get_logger(__name__)


class SweptButNotSafe(DriverError):
    """The measurement is whole and worth keeping, though the instrument did not confirm its safe state."""

    def __init__(self, curve: Curve, cause: NotConfirmedSafe) -> None:
        super().__init__(str(cause))
        self.curve = curve


def take_sweep(config: Config, points: int) -> Curve:
    try:
        answer = ask(config.path, "sweep", points=points)
    except NoDaemon as error:
        if error.was_running:
            raise
        with logging_to_stderr(logging.WARNING):
            return asyncio.run(_sweep_until_signalled(config, points))
    return Curve.from_points(answer["volts"], answer["amps"], partial=answer["partial"])


async def sweep_alone(
    config: Config, points: int, stop: asyncio.Event, driver: Driver | None = None
) -> Curve:
    """A daemon for the length of one sweep: the same loop and rules, and `pvpeak off` can reach it."""
    async with AsyncExitStack() as stack:
        lock = stack.enter_context(closing(InstrumentLock()))
        driver, store = driver or driver_for(config), Store(store_directory(config))
        if writable := _create(store, config):
            stack.enter_context(store.claimed())
        stored = await stack.enter_async_context(
            PersistentState(store if writable or store.fault() else None, config.path)
        )
        instrument = Connection(config, lock, driver, stored)
        loop = ControlLoop(config, instrument, stored, Notifier(), wait_for_instrument=False)
        if writable:
            await stack.enter_async_context(
                control_socket(store.directory, config.path, Daemon(loop).commands)
            )
        try:
            Daemon(loop).refuse_in_a_fault()
            return await _run_sweep(loop, points, stop)
        except Refused as error:
            raise DriverError(str(error)) from error


async def _run_sweep(loop: ControlLoop, points: int, stop: asyncio.Event) -> Curve:
    result = loop.sweeps.request(points)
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


async def _sweep_until_signalled(config: Config, points: int) -> Curve:
    stop = asyncio.Event()
    with handling_signals(stop.set):
        return await sweep_alone(config, points, stop)


def _create(store: Store, config: Config) -> bool:
    """A read-only folder is no reason to refuse a measurement."""
    try:
        store.create(config.path)
    except InputError as error:
        log.warning("no_store", message=f"{error}. Until then, a fault in a sweep is not remembered")
        return False
    return True

"""A daemon for the length of one measurement: the same loop and rules, and `pvpeak off` can reach it."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing

import structlog

from controller.assembly import Controller
from controller.config import Config
from controller.daemon.control.server import control_socket
from controller.daemon.daemon import Daemon
from controller.daemon.instrument.connection import Connection, driver_for
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.loop import ControlLoop
from controller.daemon.process.notify import Notifier
from controller.daemon.sensors.polling import Sensors, monitor_for
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.store.state import PersistentState
from controller.view import Refused
from drivers.interface import Driver, DriverError
from pvmodel.errors import InputError

log = structlog.stdlib.get_logger(__name__)


@asynccontextmanager
async def loop_alone(
    config: Config, driver: Driver | None = None, core: Controller | None = None
) -> AsyncIterator[ControlLoop]:
    """Yields the loop, not yet running. Raises DriverError for a latched fault, and for any Refused."""
    async with AsyncExitStack() as stack:
        lock = stack.enter_context(closing(InstrumentLock()))
        driver, store = driver or driver_for(config), Store(store_directory(config))
        sensors = Sensors(monitor_for(config))
        if writable := _create(store, config):
            stack.enter_context(store.claimed())
        stored = await stack.enter_async_context(
            PersistentState(store if writable or store.fault() else None, config.path)
        )
        instrument = Connection(config, lock, driver, stored)
        loop = ControlLoop(
            config, instrument, stored, sensors, Notifier(), wait_for_instrument=False, core=core
        )
        daemon = Daemon(loop)
        if writable:
            await stack.enter_async_context(control_socket(store.directory, config.path, daemon.commands))
        try:
            daemon.refuse_in_a_fault()
            yield loop
        except Refused as error:
            raise DriverError(str(error)) from error


def _create(store: Store, config: Config) -> bool:
    """A read-only folder is no reason to refuse a measurement."""
    try:
        store.create(config.path)
    except InputError as error:
        log.warning("no_store", message=f"{error}. Until then, neither a curve nor a fault is stored")
        return False
    return True

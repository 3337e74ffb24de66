"""The whole daemon: the control loop, with history, outputs, the control socket and systemd around it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress

import structlog

from controller.config import Config, load_config
from controller.daemon.control.server import control_socket
from controller.daemon.daemon import Daemon
from controller.daemon.instrument.connection import Connection, driver_for
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.loop import ControlLoop, looping
from controller.daemon.process.notify import Notifier
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.store.state import PersistentState
from controller.history.recorder import History, open_history
from controller.outputs.serve import serve
from controller.view import Notice
from drivers.interface import Driver
from pvmodel.errors import InputError

log = structlog.stdlib.get_logger(__name__)


class Service(Daemon):
    """What `running` yields."""

    def __init__(self, loop: ControlLoop, history: History, lock: InstrumentLock, notifier: Notifier) -> None:
        super().__init__(loop, history)
        self.history = history
        self.page_address: str | None = None
        self.ended = asyncio.Event()  # the loop has, by itself or after `stop`
        self._lock = lock
        self._notifier = notifier
        self._outputs = AsyncExitStack()
        self._outputs_config = loop.config

    def stop(self) -> None:
        self._loop.stop()

    async def reload(self) -> None:
        """Read the settings again, and keep the old ones if the new are wrong."""
        old = self._loop.config
        self._notifier.reloading()
        try:
            config, instrument = await asyncio.to_thread(self._prepare, old)
            await self._loop.adopt(config, instrument)
        except Exception as error:
            log.error("not_reloaded", message=f"Keeping the old settings. {error}")
        else:
            await self._switch_outputs(config)
            self._loop.events.publish_event(Notice("reloaded", "The settings were reloaded."))
        finally:
            self._notifier.ready()

    def _prepare(self, old: Config) -> tuple[Config, Connection]:
        config = load_config(old.path)
        if store_directory(config).resolve() != store_directory(old).resolve():
            raise InputError(f"{config.path}: store.directory can change only with a restart")
        return config, Connection(config, self._lock, stored=self._loop.stored)

    async def _start_outputs(self, config: Config) -> None:
        await self._outputs.aclose()
        self.page_address = await self._outputs.enter_async_context(serve(config, self, self.history))
        self._outputs_config = config

    async def _switch_outputs(self, config: Config) -> None:
        old = self._outputs_config
        if (config.web, config.mqtt) == (old.web, old.mqtt):
            return
        try:
            await self._start_outputs(config)
        except Exception as error:
            log.error("not_reloaded", message=f"Keeping the old [web] and [mqtt]. {error}")
            with suppress(Exception):  # no output is worth ending the loop for
                await self._start_outputs(old)

    @asynccontextmanager
    async def _serving(self) -> AsyncIterator[None]:
        config, events = self._loop.config, self._loop.events
        self.subscribe(self.history)
        async with self._outputs, control_socket(store_directory(config), config.path, self.commands):
            await self._start_outputs(config)
            events.publish_event(Notice("started", f"Started on {config.path}."))
            self._notifier.ready()
            try:
                async with looping(self._loop, self.ended.set):
                    trying = asyncio.create_task(self._loop.former.keep_trying(lambda: self._loop.instrument))
                    try:
                        yield
                    finally:
                        trying.cancel()
                        self._notifier.stopping()
            finally:
                events.publish_event(Notice("stopped", "Stopped."))


@asynccontextmanager
async def running(config: Config, driver: Driver | None = None) -> AsyncIterator[Service]:
    """The daemon, in this process, for the length of the block. Handles no signals and sets up no logs.

    Leaving the block, in whatever way, reaches the safe state, and raises if the loop failed.
    `driver` takes the place of the one that the settings describe.
    """
    store, notifier = Store(store_directory(config)), Notifier()
    with closing(InstrumentLock()) as lock:
        driver = driver or driver_for(config)
        store.create(config.path)
        with store.claimed():
            await lock.claim(config.driver)
            async with (
                PersistentState(store, config.path) as stored,
                open_history(store.directory) as history,
            ):
                instrument = Connection(config, lock, driver, stored)
                loop = ControlLoop(config, instrument, stored, notifier, wait_for_instrument=True)
                service = Service(loop, history, lock, notifier)
                async with service._serving():
                    yield service

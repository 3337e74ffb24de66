"""The whole daemon: the control loop, with history, outputs, the control socket and systemd around it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import replace

import structlog

from controller.config import Config, load_config
from controller.daemon.control.server import control_socket
from controller.daemon.daemon import Daemon
from controller.daemon.instrument.connection import Connection, driver_for
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.instrument.ratings import check_hold
from controller.daemon.loop import ControlLoop, looping
from controller.daemon.process.notify import Notifier
from controller.daemon.sensors.checks import SensorChecks
from controller.daemon.sensors.polling import Sensors, monitor_for
from controller.daemon.sensors.recording import SensorRecording
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.store.state import PersistentState
from controller.history.recorder import History, open_history
from controller.outputs.serve import serve
from controller.view import Notice, Status
from drivers.interface import Driver
from drivers.sensors.monitor import SensorMonitor
from pvmodel.errors import InputError

log = structlog.stdlib.get_logger(__name__)

_TABLES_OF_THE_OUTPUTS = ("web", "mqtt", "sensors", "array")  # Home Assistant's entities follow the last two


class Service(Daemon):
    """What `running` yields."""

    def __init__(self, loop: ControlLoop, history: History, lock: InstrumentLock, notifier: Notifier) -> None:
        super().__init__(loop)
        self.history = history
        self.page_address: str | None = None
        self.ended = asyncio.Event()  # the loop has, by itself or after `stop`
        self._lock = lock
        self._notifier = notifier
        self._outputs = AsyncExitStack()
        self._outputs_config = loop.config
        self._recording = SensorRecording(loop.sensors, history)
        self._checks = SensorChecks(loop.levels, loop.findings, loop.events)

    def status(self) -> Status:
        status = super().status()
        return replace(
            status,
            energy_wh=self.history.energy_wh,
            history_error=self.history.error,
            performance_ratio=self._recording.performance_ratio,
            warnings=(*status.warnings, *self._checks.warnings),
        )

    def stop(self) -> None:
        self._loop.stop()

    async def reload(self) -> None:
        """Read the settings again, and keep the old ones if the new are wrong."""
        old = self._loop.config
        self._notifier.reloading()
        try:
            config, instrument, sensors = await asyncio.to_thread(self._prepare, old)
            await self._loop.adopt(config, instrument)
        except Exception as error:
            log.error("not_reloaded", message=f"Keeping the old settings. {error}")
        else:
            self.history.configure(config)
            await self._use_sensors(config, sensors)
            await self._switch_outputs(config)
            self._loop.events.publish_event(Notice("reloaded", "The settings were reloaded."))
        finally:
            self._notifier.ready()

    def _prepare(self, old: Config) -> tuple[Config, Connection, SensorMonitor]:
        config = load_config(old.path)
        if store_directory(config).resolve() != store_directory(old).resolve():
            raise InputError(f"{config.path}: store.directory can change only with a restart")
        check_hold(config)
        return config, Connection(config, self._lock, stored=self._loop.stored), monitor_for(config)

    async def _use_sensors(self, config: Config, monitor: SensorMonitor) -> None:
        await self._loop.sensors.poll(monitor)
        self._checks.configure(config, monitor.gives)

    async def _start_outputs(self, config: Config) -> None:
        await self._outputs.aclose()
        self.page_address = await self._outputs.enter_async_context(serve(config, self, self.history))
        self._outputs_config = config

    async def _switch_outputs(self, config: Config) -> None:
        old = self._outputs_config
        if all(getattr(config, table) == getattr(old, table) for table in _TABLES_OF_THE_OUTPUTS):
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
        for observer in (self._recording, self.history, self._checks):
            self.subscribe(observer)
        async with self._outputs, control_socket(store_directory(config), config.path, self.commands):
            await self._start_outputs(config)
            events.publish_event(Notice("started", f"Started on {config.path}."))
            self._notifier.ready()
            try:
                async with looping(self._loop, self.ended.set), self._beside_the_loop():
                    yield
            finally:
                events.publish_event(Notice("stopped", "Stopped."))

    @asynccontextmanager
    async def _beside_the_loop(self) -> AsyncIterator[None]:
        loop = self._loop
        await self._use_sensors(loop.config, loop.sensors.monitor)
        chores = (loop.former.keep_trying(lambda: loop.instrument), self._recording.keep_ratio_current())
        tasks = [asyncio.create_task(chore) for chore in chores]
        try:
            yield
        finally:
            self._notifier.stopping()
            for task in tasks:
                task.cancel()
            self._checks.close()
            await loop.sensors.stop()


@asynccontextmanager
async def running(config: Config, driver: Driver | None = None) -> AsyncIterator[Service]:
    """The daemon, in this process, for the length of the block. Handles no signals and sets up no logs.

    Leaving the block, in whatever way, reaches the safe state, and raises if the loop failed.
    `driver` takes the place of the one that the settings describe.
    """
    store, notifier = Store(store_directory(config)), Notifier()
    with closing(InstrumentLock()) as lock:
        driver, sensors = driver or driver_for(config), Sensors(monitor_for(config))
        check_hold(config)
        store.create(config.path)
        with store.claimed():
            await lock.claim(config.driver, config.path.parent)
            async with (
                PersistentState(store, config.path) as stored,
                open_history(store.directory, config=config) as history,
            ):
                instrument = Connection(config, lock, driver, stored)
                loop = ControlLoop(config, instrument, stored, sensors, notifier, wait_for_instrument=True)
                service = Service(loop, history, lock, notifier)
                async with service._serving():
                    yield service

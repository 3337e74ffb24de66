"""The real daemon on a simulated bench: starting it, stopping it, killing it and commanding it."""

import asyncio
import math
from contextlib import ExitStack, asynccontextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from controller import Sample, load_config
from controller.daemon.instrument.connection import NotConfirmedSafe
from controller.daemon.service import running
from controller.daemon.store.folder import Store
from controller.view import Refused
from drivers.interface import DriverError
from pvpeak.commands.off import switch_off_alone
from pvpeak.commands.reset import reset_alone
from tests.soak.clock import BlockingTime
from tests.soak.disk import Disk
from tests.soak.load import Cable, Load, Port, SessionDriver
from tests.soak.promises import Promises
from tests.soak.sensor import UnreliableSensor
from tests.soak.site import PORTS, Site
from tests.soak.weather import Weather

START_OF_2027 = 1_798_761_600


class World:
    def __init__(self, chance, directory, seconds_of_trouble):
        """`seconds_of_trouble` is a function of the site."""
        self.chance = chance
        self.now = asyncio.get_running_loop().time
        self.site = site = Site(chance, directory)
        self.calm_at = seconds_of_trouble(site)
        self.weather = Weather(chance, site.array, self.calm_at)
        self.promises = Promises(self)
        self.loads = [
            Load(
                site.identity(name),
                self.weather,
                site.flaws(),
                chance.getrandbits(32),
                self.promises.on_switch_on,
            )
            for name in PORTS
        ]
        self.ports = {name: Port(name, load) for name, load in zip(PORTS, self.loads, strict=True)}
        self.disk = Disk(lambda: self.killed)
        self.path = site.write()
        self.service = None  # while a daemon runs
        self.killed = False  # while a killed daemon unwinds, cut off from the loads and the disk
        self.stopping = self.reloading = False
        self.wall_clock_offset_s = START_OF_2027
        self.next_sample_offset_s = 0.0
        self.troubled_at = -math.inf  # when a link last failed, or a daemon came or went
        self.diary = []
        self._daemon = None
        self._commands = set()

    @property
    def config(self):
        """As the running daemon has it, which the file may no longer be."""
        return self.service._loop.config

    @property
    def port(self):
        return self._port_of(self.config.driver)

    def note(self, what):
        self.diary.append(f"{self.now():9.2f} {what}")

    def note_trouble(self):
        self.troubled_at = self.now()
        self.promises.on_trouble()

    def undisturbed_for_s(self):
        """For how long a daemon has had healthy links."""
        if not self.service or self.stopping or any(port.faults for port in self.ports.values()):
            return 0.0
        return self.now() - self.troubled_at

    def wired_in(self):
        """A context in which the daemon meets this world in place of the real one."""
        disk, stack = self.disk, ExitStack()
        asyncio.get_running_loop().detour = disk.take
        wall_clock = SimpleNamespace(time=lambda: self.now() + self.wall_clock_offset_s)
        for target, stand_in in {
            "controller.daemon.instrument.connection.make_driver": self._make_driver,
            "controller.daemon.service.control_socket": _no_socket,
            "controller.daemon.loop.Sample": self._stamp,
            "controller.history.clock.time": wall_clock,
            "drivers.sensors.factory._mock_sensor": lambda *_: UnreliableSensor(self),
            "drivers.session.time": BlockingTime,
            "os.fsync": lambda _: None,
        }.items():
            stack.enter_context(patch(target, stand_in))
        for owner, name in ((Store, "write_note"), (Store, "remove_note"), (Path, "touch")):
            guarded = disk.guarded(getattr(owner, name), needs_space=name == "write_note")
            stack.enter_context(patch.object(owner, name, guarded))
        return stack

    async def start(self):
        started = asyncio.Event()
        self._daemon = asyncio.create_task(self._run_daemon(started))
        self._daemon.add_done_callback(lambda _: started.set())
        await started.wait()

    async def stop(self, *, kill):
        """Returns whether the exit status is 0."""
        self.note("kill -9" if kill else "stop")
        self.note_trouble()
        self.stopping, self.killed = True, kill
        self.promises.on_daemon_ending()
        self.service.stop()
        try:
            await self._daemon
        except NotConfirmedSafe as error:
            self.note(f"exit status 1: {error}")
            return False
        else:
            if not kill:
                self.promises.on_told_safe("the daemon exits with status 0")
            return True
        finally:
            await asyncio.gather(*self._commands)
            self.promises.on_daemon_gone()
            self.disk.lose_what_is_waiting()
            self.service, self.stopping, self.killed = None, False, False

    def raise_if_crashed(self):
        if self.service and self._daemon.done() and not self.stopping:
            self._daemon.result()
            raise AssertionError("the daemon ended by itself")

    async def command(self, name, **arguments):
        """The running daemon's answer, or None."""
        if not self.service or self.stopping:
            return None
        self.note(f"pvpeak {name}")
        task = asyncio.create_task(self._ask(name, arguments))
        self._commands.add(task)
        task.add_done_callback(self._commands.discard)
        return await task

    async def off_with_no_daemon(self):
        self.note("pvpeak off, with no daemon")
        with suppress(NotConfirmedSafe):
            await switch_off_alone(load_config(self.path))
            self.promises.on_told_safe("`off` succeeds with no daemon")
        self.disk.lose_what_is_waiting()

    async def reset_with_no_daemon(self):
        self.note("pvpeak reset, with no daemon")
        self.promises.on_reset()
        try:
            told = await reset_alone(load_config(self.path))
        except (DriverError, OSError) as error:
            told = str(error)
        self.promises.on_dismissed(told)
        self.disk.lose_what_is_waiting()

    async def _run_daemon(self, started):
        async with running(load_config(self.path)) as self.service:
            self.note("started")
            self.note_trouble()
            self.service.subscribe(self.promises)
            self.promises.on_daemon_started()
            started.set()
            await self.service.ended.wait()

    async def _ask(self, name, arguments):
        if name == "reload":
            self.reloading = True
            await self.service.reload()
            self.reloading = False
            return None
        resets = self.promises.resets
        try:
            answer = await self.service.commands[name](**arguments)
        except (Refused, DriverError) as error:
            self.note(f"{name} fails: {error}")
            answer = None
        if name == "off" and resets == self.promises.resets and not self.killed:
            self.promises.on_off(answer)
        if name == "reset" and answer:
            self.promises.on_dismissed(" ".join(answer["dismissed"]))
        return answer

    def _port_of(self, driver):
        return self.ports[driver.address.removesuffix("::INSTR")[-1]]

    def _make_driver(self, driver, *_):
        return SessionDriver(Cable(self._port_of(driver), self.chance, lambda: self.killed), self.site.array)

    def _stamp(self, t, *reading):
        offset_s, self.next_sample_offset_s = self.next_sample_offset_s, 0.0
        return Sample(t + offset_s, *reading)


@asynccontextmanager
async def _no_socket(*_):
    yield

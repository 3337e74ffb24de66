"""`pvpeak run`: the daemon as a process, with signals, logs and a line now and then on how it is doing."""

import asyncio
import sys
from dataclasses import dataclass

import structlog

from controller.config import Config
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.notify import Notifier
from controller.daemon.process.signals import handling_signals
from controller.daemon.service import Service, running
from controller.daemon.wording import headline
from controller.view import Status
from drivers.interface import DriverError

log = structlog.stdlib.get_logger(__name__)

_TELL_SYSTEMD_S = 2.0
_TELL_TERMINAL_S = 10.0
_TELL_LOG_S = 600.0


@dataclass(frozen=True)
class Outcome:
    last: Status  # just before the instrument was made safe
    energy_wh: float  # of this run
    ran_its_time: bool

    def raise_if_failed(self) -> None:
        """Raise if a timed run never read the instrument, or ended in a fault."""
        if self.ran_its_time and self.last.fault:
            raise DriverError(f"a fault is latched until `pvpeak reset`: {self.last.fault}")
        if self.ran_its_time and self.last.reading_age_s is None and self.last.link_error:
            raise DriverError(f"the instrument was never read: {self.last.link_error}")


def run(config: Config, seconds: float | None) -> Outcome:
    with logging_to_stderr():
        return asyncio.run(_run(config, seconds))


async def _run(config: Config, seconds: float | None) -> Outcome:
    stop, reload = asyncio.Event(), asyncio.Event()
    with handling_signals(stop.set, reload.set):
        async with running(config) as service:
            opening_wh = service.status().energy_wh
            chores = [
                _reload_when_asked(service, reload),
                _report(service),
                stop.wait(),
                service.ended.wait(),
            ]
            tasks = [asyncio.create_task(chore) for chore in chores]
            done, pending = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
            last = service.status()
            service.stop()
            await service.ended.wait()  # a reload that has the instrument in hand is not cut short
            for task in pending:
                task.cancel()
            for task in done:
                task.result()
    return Outcome(last, service.status().energy_wh - opening_wh, ran_its_time=not done)


async def _reload_when_asked(service: Service, asked: asyncio.Event) -> None:
    while True:
        await asked.wait()
        asked.clear()
        await service.reload()


async def _report(service: Service) -> None:
    notifier, now = Notifier(), asyncio.get_running_loop().time
    every_s = _TELL_TERMINAL_S if sys.stderr and sys.stderr.isatty() else _TELL_LOG_S
    log_at = now() + _TELL_TERMINAL_S
    while True:
        status = service.status()
        notifier.status(headline(status.as_json()))
        if now() >= log_at:
            log_at = now() + every_s - _TELL_SYSTEMD_S / 2
            readings = {key: getattr(status, key) for key in ("volts", "amps", "watts", "energy_wh")}
            log.info("status", state=str(status.state), online=status.online, **readings)
        await asyncio.sleep(_TELL_SYSTEMD_S)

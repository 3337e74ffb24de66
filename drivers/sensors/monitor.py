"""Polls the sensors beside the control loop, and offers their latest values without ever making it wait.

async with SensorMonitor(config.sensors, config.driver, array, directory) as monitor:
    irradiance = monitor.latest().irradiance  # None unless it is fresh
"""

import asyncio
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Self, get_args

import structlog

from drivers.interface import LinkError
from drivers.sensors.factory import ConfiguredSensor, make_sensors
from drivers.sensors.reading import SensorReading
from drivers.sensors.settings import Quantity, SensorSettings
from drivers.settings import DriverSettings
from pvmodel.array import Array

POLL_S = 1.0
# A sensor that is slow to answer is asked less often, so that it takes this share of its bus, if it can
# and still be fresh.
BUS_SHARE, LONGEST_POLL_S = 0.1, 3.5
FRESH_S = 5.0  # rides out one lost reply, and is soon enough that no old irradiance is stored
BACK_OFF_S = (2.0, 5.0, 10.0, 20.0)  # after each failure in a row, since each costs a shared bus a time-out
LONGEST_READ_S = 10.0  # a turn on the bus and a time-out, or two conversions, with room to spare
RECOVERED_S = 60.0  # a sensor that comes and goes within this is still in the same outage

log = structlog.get_logger()


@dataclass(frozen=True)
class SensorValues:
    irradiance: float | None = None  # W/m2 in the array's plane
    temperature: float | None = None  # the module's C, as its sensor reads it


@dataclass(frozen=True)
class SensorReport:
    name: str
    values: SensorValues
    problem: str | None  # why a value that it should give is missing

    def describe(self) -> str:
        irradiance, temperature = self.values.irradiance, self.values.temperature
        parts = (
            irradiance is not None and f"{irradiance:.0f} W/m2",
            temperature is not None and f"{temperature:z.1f} C",
            self.problem and f"no reading: {self.problem}",
        )
        return f"{self.name}: {', '.join(part for part in parts if part)}"


class SensorMonitor:
    def __init__(
        self, sensors: Sequence[SensorSettings], driver: DriverSettings, array: Array, directory: Path
    ) -> None:
        """Opens nothing. Raises InputError. `directory` holds the settings file."""
        configured = make_sensors(sensors, driver, array, directory)
        self.gives: tuple[Quantity, ...] = tuple(
            quantity for quantity in get_args(Quantity) if any(quantity in each.gives for each in configured)
        )
        self._pollers = [_Poller(each) for each in configured]
        self._tasks: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        self._tasks = [asyncio.create_task(poller.run()) for poller in self._pollers]
        return self

    async def __aexit__(self, *_: object) -> None:
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        self._close()

    def latest(self) -> SensorValues:
        """Each quantity from the first sensor in the settings that has a fresh value of it."""
        values: dict[str, float] = {}
        for poller in self._pollers:
            values = {**poller.fresh_values(), **values}
        return SensorValues(**values)

    async def read_once(self) -> list[SensorReport]:
        """Read every sensor now, whether or not they are being polled. Logs nothing."""
        try:
            return list(await asyncio.gather(*(poller.poll() for poller in self._pollers)))
        finally:
            if not self._tasks:
                self._close()

    def _close(self) -> None:
        for poller in self._pollers:
            poller.close()


class _Poller:
    """One sensor's values and their ages. All of it lives on the event loop; only a read has a thread."""

    def __init__(self, configured: ConfiguredSensor) -> None:
        self._configured = configured
        self._values: dict[Quantity, tuple[float, float]] = {}  # each with its time
        self._failures = 0  # of the link, in a row
        self._bus_s = 0.0  # that the last reading took
        self._read: Future[SensorReading] | None = None
        self._lacking_at: float | None = None  # when a value was last missing, during an outage

    def fresh_values(self) -> dict[str, float]:
        return {quantity: value for quantity, (value, t) in self._values.items() if _now() - t <= FRESH_S}

    async def run(self) -> None:
        began_at = _now()
        while True:
            try:
                report = await self.poll()
            except Exception:  # a bug, which must neither stop the tracking nor pass for a silent sensor
                log.exception(
                    "sensor_failed", message=f"Reading {self._configured.name} has stopped on an error"
                )
                return
            if _now() - began_at > FRESH_S:  # some sensors are silent for a while after power-up
                self._log_outage(report)
            await asyncio.sleep(self._pause_s())

    async def poll(self) -> SensorReport:
        try:
            reading = self._configured.plausibility.screen(await self._take_reading(), _now())
            self._failures, self._bus_s = 0, reading.bus_s
        except LinkError as error:
            reading = SensorReading(problem=str(error))
            self._failures += 1
        self._values |= {quantity: (value, _now()) for quantity, value in reading.values.items()}
        values = SensorValues(reading.values.get("irradiance"), reading.values.get("temperature"))
        return SensorReport(self._configured.name, values, reading.problem)

    def close(self) -> None:
        if self._read:  # at once if it is over, and otherwise by its thread
            self._read.add_done_callback(lambda _: self._configured.sensor.close())

    def _pause_s(self) -> float:
        if self._failures:
            return BACK_OFF_S[min(self._failures, len(BACK_OFF_S)) - 1]
        return min(max(self._bus_s / BUS_SHARE, POLL_S), LONGEST_POLL_S)

    async def _take_reading(self) -> SensorReading:
        if not self._configured.blocks:
            return self._configured.sensor.read()
        if not self._read or self._read.done():  # a hung read is waited for again, and never doubled
            self._read = _in_thread(self._configured.sensor.read)
        try:
            async with asyncio.timeout(LONGEST_READ_S):
                return await asyncio.wrap_future(self._read)
        except TimeoutError:
            raise LinkError(f"reading it has hung for {LONGEST_READ_S:g} s") from None

    def _log_outage(self, report: SensorReport) -> None:
        if lacking := [
            quantity for quantity in self._configured.gives if quantity not in self.fresh_values()
        ]:
            if self._lacking_at is None:
                message = f"No {' or '.join(lacking)} from {report.name}: {report.problem}"
                log.warning("sensor_offline", message=message)
            self._lacking_at = _now()
        elif self._lacking_at is not None and _now() - self._lacking_at > RECOVERED_S:
            self._lacking_at = None
            log.info("sensor_online", message=f"{report.name} is giving readings again")


def _in_thread(read: Callable[[], SensorReading]) -> Future[SensorReading]:
    """Read in a thread that, unlike an executor's, does not keep the process from exiting if it hangs."""
    future: Future[SensorReading] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(read())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, name="sensor", daemon=True).start()
    return future


def _now() -> float:
    return asyncio.get_running_loop().time()

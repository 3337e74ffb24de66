"""The sensors of the present settings, which a reload replaces."""

from contextlib import AsyncExitStack

from controller.config import Config
from drivers.sensors.monitor import SensorMonitor, SensorValues
from pvmodel.errors import InputError


def monitor_for(config: Config) -> SensorMonitor:
    """Opens nothing. Raises InputError for a wrong [[sensors]] table."""
    try:
        return SensorMonitor(config.sensors, config.driver, config.array.model(), config.path.parent)
    except InputError as error:
        raise InputError(f"{config.path}: {error}") from None


class Sensors:
    def __init__(self, monitor: SensorMonitor) -> None:
        self.monitor = monitor
        self._polling = AsyncExitStack()

    def latest(self) -> SensorValues:
        return self.monitor.latest()

    async def poll(self, monitor: SensorMonitor) -> None:
        """Poll these from now on, in place of any others."""
        await self.stop()
        self.monitor = await self._polling.enter_async_context(monitor)

    async def stop(self) -> None:
        await self._polling.aclose()

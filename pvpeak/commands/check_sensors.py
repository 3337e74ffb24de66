"""The sensors' part of `pvpeak check`."""

from dataclasses import dataclass

from controller.config import Config
from controller.daemon.sensors.polling import monitor_for
from drivers.interface import DriverError
from drivers.sensors.monitor import SensorReport
from pvpeak.commands.alone import run_command


@dataclass(frozen=True)
class SensorCheck:
    reports: list[SensorReport]

    @property
    def rows(self) -> list[tuple[str, str]]:
        return [("Sensor", report.describe()) for report in self.reports]

    def raise_if_failed(self) -> None:
        if failed := [report.describe() for report in self.reports if report.problem]:
            raise DriverError(f"{'; '.join(failed)}. pvpeak would track all the same")


def check_sensors(config: Config) -> SensorCheck:
    """Read each sensor once. A running daemon is no hindrance, since processes take turns on a bus."""
    return SensorCheck(run_command(monitor_for(config).read_once(), interruptible=True))

"""Emulated sensors in a scene, and the real monitor that reads them."""

from pathlib import Path

from drivers.mock.load import Flaws, MockLoad
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from drivers.sensors.monitor import SensorMonitor
from drivers.sensors.settings import SensorSettings
from drivers.settings import DriverSettings
from tests.drivers.rig import array_of

AMPLE = {"timeout": 2}  # on a busy machine


def load_in(**scenario):
    scenario = {"irradiance": 812, "temperature": 41.5} | scenario
    return MockLoad(ModelSource(Scene(array_of(), Scenario.model_validate(scenario))), Flaws())


def monitor_of(*tables, driver=None, directory=Path()):
    sensors = [SensorSettings.model_validate(table) for table in tables]
    driver = DriverSettings.model_validate(driver or {"kind": "mock"})
    return SensorMonitor(sensors, driver, array_of(), directory)


async def report_of(table, **options):
    (report,) = await monitor_of(AMPLE | table, **options).read_once()
    return report

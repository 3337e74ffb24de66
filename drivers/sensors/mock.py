"""A sensor beside the mock's array: in the same plane and weather, and never in its shadows."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from drivers.mock.scenario import Scenario, load_scenario
from drivers.mock.scene import Scene
from drivers.sensors.reading import SensorReading
from drivers.sensors.settings import Quantity
from drivers.settings import DriverSettings
from pvmodel.array import Array
from pvmodel.translation import STC_IRRADIANCE


class MockSensor:
    def __init__(self, scene: Scene, gives: list[Quantity], clock: Callable[[], float]) -> None:
        """The scene is played from the first read."""
        self._scene, self._gives, self._clock = scene, gives, clock
        self._began_at: float | None = None

    def read(self) -> SensorReading:
        if self._began_at is None:
            self._began_at = self._clock()
        values = scene_values(self._scene, self._clock() - self._began_at)
        return SensorReading({quantity: values[quantity] for quantity in self._gives})

    def close(self) -> None:
        """There is no link to let go of."""


def scene_values(scene: Scene, t: float) -> dict[Quantity, float]:
    suns = scene.unshaded_suns(np.array([t]))
    celsius = float(np.asarray(scene.conditions(t, suns).celsius).mean())
    return {"irradiance": STC_IRRADIANCE * float(suns[0]), "temperature": celsius}


def mock_scene(settings: DriverSettings, array: Array, directory: Path) -> Scene:
    scenario = load_scenario(settings.scenario, directory) if settings.scenario else Scenario()
    if not settings.irradiance:
        return Scene(array, scenario)
    from pvmodel.files.irradiance import read_irradiance

    return Scene(array, scenario, read_irradiance(settings.irradiance, settings.irradiance_column))

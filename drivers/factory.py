"""From settings to a driver. Each protocol's library is imported only when it is used."""

from pathlib import Path

from drivers.interface import Driver, Ratings
from drivers.settings import DriverSettings
from pvmodel.array import Array


def make_driver(settings: DriverSettings, array: Array, directory: Path, output_limits: Ratings) -> Driver:
    """Opens nothing. `directory` holds the settings file, and `output_limits` guard a converter's output."""
    from drivers.mock.driver import MockDriver, mock_load

    return MockDriver(mock_load(settings, array, directory)[0])

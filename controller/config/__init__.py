"""The settings file as a whole."""

import os
from pathlib import Path

from pydantic import Field, PrivateAttr, field_validator

from controller.config.outputs import MqttSettings, WebSettings
from controller.config.store import StoreSettings
from controller.config.sweeps import SweepSettings
from controller.core.settings import CoreSettings
from drivers.sensors.settings import SensorSettings
from drivers.settings import DriverSettings
from pvmodel.files.toml import load_toml

MOST_SENSORS = 32  # as many as one RS-485 segment carries


class Config(CoreSettings):
    driver: DriverSettings
    sensors: list[SensorSettings] = Field(default=[], max_length=MOST_SENSORS)
    sweeps: SweepSettings | None = None
    store: StoreSettings = Field(default_factory=StoreSettings)
    web: WebSettings | None = None
    mqtt: MqttSettings | None = None

    _path: Path = PrivateAttr(default=Path("pvpeak.toml"))

    @field_validator("sensors", mode="before")
    @classmethod
    def _need_double_brackets(cls, given: object) -> object:
        if isinstance(given, dict):
            raise ValueError("head each sensor's table [[sensors]], with double brackets")
        return given

    @property
    def path(self) -> Path:
        """The file that these settings came from."""
        return self._path


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read a settings file. Raises ValueError with the file, the key and what would be right."""
    config = load_toml(Path(path), Config)
    config._path = Path(path).absolute()
    return config

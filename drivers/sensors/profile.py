"""The format of a sensor's profile, and the built-in ones."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from drivers.modbus.profile import Condition, ModbusLinkTable, RegisterMap
from drivers.profiles.loading import ProfileFolder
from drivers.sensors.settings import Quantities, Quantity
from pvmodel.files.toml import validate

SENSOR_PROFILES = ProfileFolder(Path(__file__).parent / "profiles")


class SensorLinkTable(ModbusLinkTable):
    timeout: Annotated[float, Field(ge=0.01, le=2)] = 0.3  # short, since an instrument may share the bus


class SensorProfile(RegisterMap):
    version: Literal[1] = 1
    name: str  # the file's, by default
    kind: Literal["modbus", "1-wire", "mock"]
    description: str = ""
    gives: Quantities  # what every such sensor measures
    link: SensorLinkTable = Field(default_factory=SensorLinkTable)
    invalid: list[Condition] = Field(default=[])  # any one voids the reading
    no_probe_celsius: float | None = None  # what it reads when its probe is not fitted

    @property
    def can_give(self) -> list[Quantity]:
        if self.kind == "modbus":
            return [quantity for quantity in get_args(Quantity) if quantity in self.registers]
        return ["temperature"] if self.kind == "1-wire" else list(get_args(Quantity))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for problem in self._problems():
            raise ValueError(problem)
        return self

    def _problems(self) -> Iterator[str]:
        for quantity in self.gives:
            if quantity not in self.can_give:
                yield f"gives names {quantity}, for which there is no register"
        for condition in self.invalid:
            if condition.read not in self.registers:
                yield f"registers.{condition.read} is missing, and invalid reads it"
        for name, register in self.registers.items():
            if register.write != "never":
                yield f"registers.{name} is writable, but a sensor is only ever read"
            if register.type == "text" or register.scale_by:
                yield f"registers.{name} cannot be text or have a scale_by"


def load_sensor_profile(name_or_path: str, directory: Path = Path()) -> SensorProfile:
    """A built-in profile, or a file whose path counts from `directory`."""
    path = SENSOR_PROFILES.find(name_or_path, directory)
    return validate({"name": path.stem} | SENSOR_PROFILES.document(path), SensorProfile, path)

"""An emulated sensor for each built-in sensor profile, in the irradiance and temperature of the mock's scene.

Like the instruments, each has a register map of its own and shares nothing with its profile.
"""

import struct
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from drivers.emulators.emulator import Emulator
from drivers.emulators.faults import Fault
from drivers.emulators.modbus_device import (
    UNKNOWN_FUNCTION,
    ModbusDevice,
    ModbusError,
    floats_at,
    words_at,
)
from drivers.mock.load import MockLoad
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from drivers.mock.timing import IDEAL
from drivers.sensors.mock import scene_values
from pvmodel.errors import InputError
from pvmodel.translation import STC_IRRADIANCE

DIRTY_SHARE = 0.75  # of the irradiance that reaches a dirty sensor
NIGHT_OFFSET = -2.0  # W/m2, as a thermopile cools towards the night sky
BODY_CELSIUS = 20.0
# The mean over these ages is a first-order lag. They are shares of the time to 95 %, three time constants.
_AGES = -np.log((np.arange(32) + 0.5) / 32) / 3


def scene_of(load: MockLoad) -> Scene:
    if not isinstance(load.source, ModelSource):
        raise InputError("a measured curve has no irradiance or temperature for a sensor: use a scenario")
    return load.source.scene


class ModbusSensorDevice(ModbusDevice):
    """A device with no input. It takes the scene from its load, and leaves the load itself alone."""

    links = ("tcp", "serial", "rtu+tcp")
    functions: tuple[int, ...] = (3, 4, 6, 16)
    rated_volts = rated_amps = rated_watts = 0.0
    timing = IDEAL
    response_s: float  # to 95 % of a step of irradiance
    night_irradiance = NIGHT_OFFSET

    def __init__(self, load: MockLoad) -> None:
        self.scene = scene_of(load)
        self.irradiance = self.celsius = 0.0
        super().__init__(load)

    @abstractmethod
    def false_registers(self) -> dict[int, int]:
        """What stands in place of its true registers when it has no value."""

    @abstractmethod
    def true_registers(self) -> dict[int, int]: ...

    def registers(self) -> dict[int, int]:
        return self.true_registers() | (self.false_registers() if Fault.SENSOR_FALSE in self.faults else {})

    def write_registers(self, address: int, words: list[int]) -> None:
        self.abuses.append(f"a write to {address}")
        raise ModbusError(UNKNOWN_FUNCTION)

    def answer(self, request: bytes, link: str) -> bytes:
        return b"" if Fault.SENSOR_SILENT in self.faults else super().answer(request, link)

    def advance(self) -> None:
        if Fault.FROZEN in self.faults:
            return
        suns = float(self.scene.unshaded_suns(self.t - self.response_s * _AGES).mean())
        suns *= DIRTY_SHARE if Fault.SENSOR_DIRTY in self.faults else 1
        self.irradiance = STC_IRRADIANCE * suns or self.night_irradiance
        self.celsius = scene_values(self.scene, self.t)["temperature"]


class Imt(ModbusSensorDevice):
    """A reference cell with a module probe. Reads by function 4 only, and a lost probe reads 0."""

    functions = (4, 6, 16)
    measurements = range(9)
    response_s, night_irradiance = 0.7, 0.0
    _MOST_IRRADIANCE = 1500

    def true_registers(self) -> dict[int, int]:
        tenths = _word(10 * self.celsius)
        irradiance = _word(10 * min(self.irradiance, self._MOST_IRRADIANCE))
        return dict.fromkeys(range(9), 0) | {0: irradiance, 7: tenths, 8: tenths}

    def false_registers(self) -> dict[int, int]:
        return {8: 0}


class KippSmp(ModbusSensorDevice):
    """Gains a decimal place in dim light, and shows the error flag that every power-up sets."""

    measurements = (5,)
    response_s = 2.0
    _POWER_UP_FLAG, _VOID_FLAG = 0x08, 0x01
    _FINE_UNDER = 200  # W/m2

    def true_registers(self) -> dict[int, int]:
        decimals = int(self.irradiance < self._FINE_UNDER)
        count = _word(self.irradiance * 10**decimals)
        smp10, normal = 617, 1
        words = (smp10, 100, normal, self._POWER_UP_FLAG, decimals, count, count, 0, _word(10 * BODY_CELSIUS))
        return dict(enumerate(words))

    def false_registers(self) -> dict[int, int]:
        return {3: self._VOID_FLAG, 5: 0}


class HuksefluxSr05(ModbusSensorDevice):
    """Gives five registers at a time at most."""

    measurements = (2,)
    most_registers = 5
    response_s = 18.0

    def true_registers(self) -> dict[int, int]:
        irradiance = words_at(2, struct.pack(">i", round(100 * self.irradiance)))
        return {0: self.units[0], 1: 5, **irradiance, 6: _word(100 * BODY_CELSIUS), 8: 100, 9: 100}

    def false_registers(self) -> dict[int, int]:
        return {2: 0x7FFF, 3: 0xFFFF}


class EkoMs80s(ModbusSensorDevice):
    measurements = (2,)
    response_s = 0.5

    def true_registers(self) -> dict[int, int]:
        return {0: 272, 1: 0, **floats_at(2, self.irradiance), **floats_at(22, BODY_CELSIUS)}

    def false_registers(self) -> dict[int, int]:
        return floats_at(2, float("nan"))


class ApogeeSp522(ModbusSensorDevice):
    functions = (3, 6, 16)
    measurements = (0, 40)
    response_s = 0.5

    def true_registers(self) -> dict[int, int]:
        return {**floats_at(0, self.irradiance), 40: _word(10 * self.irradiance), 43: 0}

    def false_registers(self) -> dict[int, int]:
        return {0: 0, 1: 0, 43: 1}  # busy


class GenericPyranometer(ModbusSensorDevice):
    functions = (3, 6, 16)
    measurements = (0,)
    response_s, night_irradiance = 10.0, 0.0

    def true_registers(self) -> dict[int, int]:
        return {0: _word(self.irradiance)}

    def false_registers(self) -> dict[int, int]:
        return {0: 0x8000}


MODBUS_SENSORS: dict[str, type[ModbusSensorDevice]] = {
    "imt-si-rs485": Imt,
    "kipp-smp": KippSmp,
    "hukseflux-sr05": HuksefluxSr05,
    "eko-ms80s": EkoMs80s,
    "apogee-sp522": ApogeeSp522,
    "generic-pyranometer": GenericPyranometer,
}


class SensorEmulator(Emulator):
    """A Modbus sensor on a wire of its own."""

    families: ClassVar = MODBUS_SENSORS


def _word(value: float) -> int:
    return round(value) & 0xFFFF

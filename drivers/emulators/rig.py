"""An emulated instrument and its sensors, or sensors alone, in one scene.

with Rig(load) as rig:
    rig.add_instrument(Emulator("maynuo-m97", load))
    rig.add_sensor("imt-si-rs485")  # unit 2 on the Maynuo's bus
    ...  # reach it with rig.sensors_toml
    rig.inject(Fault.SENSOR_SILENT)
"""

import json
from contextlib import ExitStack
from typing import Self

from drivers.emulators.ds18b20 import Ds18b20Emulator
from drivers.emulators.emulator import Emulator
from drivers.emulators.faults import Fault
from drivers.emulators.modbus_device import ModbusDevice
from drivers.emulators.script import FaultTarget
from drivers.emulators.sensors import MODBUS_SENSORS, Imt, SensorEmulator, scene_of
from drivers.mock.load import MockLoad
from pvmodel.errors import InputError

SENSORS = (*MODBUS_SENSORS, "ds18b20")
SENSOR_FAULTS = (Fault.SENSOR_SILENT, Fault.SENSOR_FALSE, Fault.SENSOR_DIRTY)


class Rig:
    """A sensor's fault strikes every sensor. Any other strikes whatever was added first, and its wire."""

    def __init__(self, load: MockLoad) -> None:
        self.sensor_settings: list[dict[str, object]] = []  # the [[sensors]] tables that reach them
        self.sensors: list[FaultTarget] = []
        self._load = load
        self._first: FaultTarget | None = None
        self._bus: Emulator | None = None  # the one that every Modbus sensor is on
        self._open = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    @property
    def sensors_toml(self) -> str:
        return "\n".join(
            "[[sensors]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
            for table in self.sensor_settings
        )

    def add_instrument(self, emulator: Emulator) -> None:
        """Before any sensor. The rig closes it."""
        self._first = self._open.enter_context(emulator)
        if isinstance(emulator.device, ModbusDevice):
            self._bus = emulator

    def add_sensor(self, profile: str, link: str | None = None, port: int = 0) -> None:
        """`link` and `port` are for a Modbus sensor that has no bus to join."""
        name = profile.strip().lower()
        if name not in SENSORS:
            raise InputError(f"there is no emulated sensor {profile!r}; there are: {', '.join(SENSORS)}")
        table = self._add_modbus_sensor(name, link, port) if name in MODBUS_SENSORS else self._add_probe()
        self.sensor_settings.append({"profile": name, **table})

    def inject(self, fault: Fault) -> None:
        for target in self._struck_by(fault):
            target.inject(fault)

    def clear(self, fault: Fault) -> None:
        for target in self._struck_by(fault):
            target.clear(fault)

    def _struck_by(self, fault: Fault) -> list[FaultTarget]:
        return self.sensors if fault in SENSOR_FAULTS or not self._first else [self._first]

    def _add_probe(self) -> dict[str, object]:
        probe = Ds18b20Emulator(scene_of(self._load))
        self._open.callback(probe.close)
        self.sensors.append(probe)
        self._first = self._first or probe
        return {"address": str(probe.folder)}

    def _add_modbus_sensor(self, name: str, link: str | None, port: int) -> dict[str, object]:
        if self._bus and isinstance(first_unit := self._bus.device, ModbusDevice):
            device = MODBUS_SENSORS[name](self._load)
            device.units = (2 + len(first_unit.neighbours),)
            first_unit.neighbours.append(device)
            self.sensors.append(device)
            table: dict[str, object] = {"unit": device.units[0]}
        else:
            self._bus = self._open.enter_context(SensorEmulator(name, self._load, link, port))
            self._first = self._first or self._bus
            self.sensors.append(self._bus.device)
            table = {}
        if MODBUS_SENSORS[name] is Imt:
            table["gives"] = ["irradiance", "temperature"]
        return {"address": self._bus.driver_settings["address"], **table}

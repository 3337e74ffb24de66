"""From a [[sensors]] table to a sensor. Opens nothing, and imports pymodbus only when it is used."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

from drivers.address import MODBUS_FORMS, Address, modbus_address
from drivers.factory import modbus_profile
from drivers.sensors.one_wire import OneWireProbe
from drivers.sensors.plausible import Plausibility
from drivers.sensors.profile import SENSOR_PROFILES, SensorProfile, load_sensor_profile
from drivers.sensors.reading import Sensor
from drivers.sensors.settings import Quantity, SensorSettings
from drivers.settings import DriverSettings
from pvmodel.array import Array
from pvmodel.errors import InputError


@dataclass(frozen=True)
class FittedSensor:
    name: str
    gives: list[Quantity]
    sensor: Sensor
    plausibility: Plausibility
    blocks: bool  # so it is read in a thread


def fit_sensor(
    settings: SensorSettings, driver: DriverSettings, array: Array, directory: Path
) -> FittedSensor:
    """Raises InputError. `directory` holds the settings file."""
    profile = load_sensor_profile(settings.profile, directory)
    profile = profile.model_copy(update={"link": profile.link.overridden_by(settings)})
    gives = list(dict.fromkeys(settings.gives or profile.gives))
    if lacking := [quantity for quantity in gives if quantity not in profile.can_give]:
        raise InputError(f"gives: {profile.name} has no {lacking[0]}, only {' and '.join(profile.can_give)}")
    sensor: Sensor
    if profile.kind == "mock" or (driver.kind == "mock" and not settings.address):
        sensor = _mock_sensor(gives, driver, array, directory)
        return FittedSensor(f"{profile.name} on the mock", gives, sensor, Plausibility(settings, None), False)
    if not settings.address:
        form = MODBUS_FORMS if profile.kind == "modbus" else "/sys/bus/w1/devices/28-0316a2795dff"
        raise InputError(f"address is needed, like {form}")
    if profile.kind == "1-wire":
        sensor, place = OneWireProbe(directory / settings.address.strip()), settings.address
    else:
        from drivers.sensors.modbus import ModbusSensor

        address = _own_address(settings.address, profile, driver, directory)
        sensor, place = ModbusSensor(address, profile, gives), f"{address}, unit {profile.link.unit}"
    plausibility = Plausibility(settings, profile.no_probe_celsius)
    return FittedSensor(f"{profile.name} at {place}", gives, sensor, plausibility, True)


def _own_address(text: str, profile: SensorProfile, driver: DriverSettings, directory: Path) -> Address:
    """Most devices leave the factory as unit 1. Only a profile of the user's may read the instrument."""
    try:
        address = modbus_address(text)
    except ValueError as error:
        raise InputError(str(error)) from None
    shares_bus = driver.kind == "modbus" and driver.parsed_address() == address
    is_built_in = profile.name in SENSOR_PROFILES.names()
    if shares_bus and is_built_in and modbus_profile(driver, directory).link.unit == profile.link.unit:
        raise InputError(
            f"the instrument is also unit {profile.link.unit} at {address}. "
            "Give the sensor another unit number, with its maker's tool, and state it as unit"
        )
    return address


def _mock_sensor(gives: list[Quantity], driver: DriverSettings, array: Array, directory: Path) -> Sensor:
    from drivers.sensors.mock import MockSensor, mock_scene

    if driver.kind != "mock" or driver.curve:
        raise InputError('a sensor on the mock needs its scene: driver.kind = "mock", with no driver.curve')
    return MockSensor(mock_scene(driver, array, directory), gives, lambda: asyncio.get_running_loop().time())

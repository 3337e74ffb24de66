"""From the [[sensors]] tables to sensors. Opens nothing, and imports pymodbus only when it is used."""

import asyncio
from collections.abc import Sequence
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
class ConfiguredSensor:
    name: str
    gives: list[Quantity]
    sensor: Sensor
    plausibility: Plausibility
    blocks: bool  # so it is read in a thread


def make_sensors(
    tables: Sequence[SensorSettings], driver: DriverSettings, array: Array, directory: Path
) -> list[ConfiguredSensor]:
    """Raises InputError. `directory` holds the settings file."""
    buses, configured = _Buses(driver, directory), []
    for number, settings in enumerate(tables, 1):
        try:
            configured.append(_configure(settings, driver, array, directory, buses))
        except InputError as error:
            raise InputError(f"sensors[{number}]: {error}") from None
    return configured


class _Buses:
    """Who else is at a sensor's address. Most devices leave the factory as unit 1, so two often clash."""

    def __init__(self, driver: DriverSettings, directory: Path) -> None:
        self._scpi_place: object = None
        self._units: dict[tuple[object, int], str] = {}  # who is at each place and unit
        self._echoing: set[object] = set()
        if driver.kind == "scpi":
            self._scpi_place = _place_of(driver.parsed_address())
        elif driver.kind == "modbus":
            place, link = _place_of(driver.parsed_address()), modbus_profile(driver, directory).link
            self._units[place, link.unit] = "the instrument"
            self._echoing = {place} if link.echo else set()

    def has_echo(self, address: Address) -> bool:
        return _place_of(address) in self._echoing

    def join(self, address: Address, profile: SensorProfile) -> None:
        """Add a sensor, or refuse a unit number that is taken. A profile of the user's may share one."""
        place, unit = _place_of(address), profile.link.unit
        if place == self._scpi_place:
            raise InputError(f"{address} is the SCPI load's, and cannot carry Modbus too")
        if profile.name not in SENSOR_PROFILES.names():
            return
        if (other := self._units.setdefault((place, unit), profile.name)) != profile.name:
            raise InputError(
                f"{other} is also unit {unit} at {address}. "
                "Give the sensor another unit number, with its maker's tool, and state it as unit"
            )


def _place_of(address: Address) -> object:
    """What two addresses of one bus share. Follows a serial port's links, and looks no host up."""
    return address.lock_key() if address.link == "serial" else (address.place.lower(), address.port)


def _configure(
    settings: SensorSettings, driver: DriverSettings, array: Array, directory: Path, buses: _Buses
) -> ConfiguredSensor:
    profile = load_sensor_profile(settings.profile, directory)
    gives = list(dict.fromkeys(settings.gives or profile.gives))
    if lacking := [quantity for quantity in gives if quantity not in profile.can_give]:
        raise InputError(f"gives: {profile.name} has no {lacking[0]}, only {' and '.join(profile.can_give)}")
    if profile.kind == "mock" or (driver.kind == "mock" and not settings.address):
        sensor = _mock_sensor(gives, driver, array, directory)
        return ConfiguredSensor(
            f"{profile.name} on the mock", gives, sensor, Plausibility(settings, None), False
        )
    if not settings.address:
        form = MODBUS_FORMS if profile.kind == "modbus" else "/sys/bus/w1/devices/28-0316a2795dff"
        raise InputError(f"address is needed, like {form}")
    if profile.kind == "1-wire":
        sensor, place = OneWireProbe(directory / settings.address.strip()), settings.address
    else:
        sensor, place = _modbus_sensor(settings, profile, gives, buses)
    plausibility = Plausibility(settings, profile.no_probe_celsius)
    return ConfiguredSensor(f"{profile.name} at {place}", gives, sensor, plausibility, True)


def _modbus_sensor(
    settings: SensorSettings, profile: SensorProfile, gives: list[Quantity], buses: _Buses
) -> tuple[Sensor, str]:
    """The sensor, and where it is, in words."""
    from drivers.sensors.modbus import ModbusSensor

    try:
        address = modbus_address(settings.address or "")
    except ValueError as error:
        raise InputError(str(error)) from None
    link = profile.link
    if buses.has_echo(address):  # it is the adapter that echoes, so saying so once is enough
        link = link.model_copy(update={"echo": True})
    profile = profile.model_copy(update={"link": link.overridden_by(settings)})
    buses.join(address, profile)
    return ModbusSensor(address, profile, gives), f"{address}, unit {profile.link.unit}"


def _mock_sensor(gives: list[Quantity], driver: DriverSettings, array: Array, directory: Path) -> Sensor:
    from drivers.sensors.mock import MockSensor, mock_scene

    if driver.kind != "mock" or driver.curve:
        raise InputError('a sensor on the mock needs its scene: driver.kind = "mock", with no driver.curve')
    return MockSensor(mock_scene(driver, array, directory), gives, lambda: asyncio.get_running_loop().time())

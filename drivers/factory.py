"""From settings to a driver. Each protocol's library is imported only when it is used."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.interface import Driver, Ratings
from drivers.settings import DriverSettings
from drivers.trace import Tap
from pvmodel.errors import InputError

if TYPE_CHECKING:
    from drivers.modbus.profile import ModbusProfile
    from drivers.session import Session
    from pvmodel.array import Array


def make_driver(settings: DriverSettings, array: "Array", directory: Path, output_limits: Ratings) -> Driver:
    """Make the driver that the settings describe.

    Opens nothing. `directory` holds the settings file, and `output_limits` guard a converter's output.
    """
    if settings.kind == "mock":
        from drivers.mock.driver import MockDriver, mock_load

        return MockDriver(mock_load(settings, array, directory)[0])

    from drivers.threaded import ThreadedDriver
    from pvmodel.array import Conditions

    rated = array.curve(Conditions(), points=2)
    v_oc, i_sc = float(rated.volts[-1]), float(rated.amps[0])
    tap = Tap(settings.parsed_address())
    return ThreadedDriver(lambda: _session(settings, directory, v_oc, i_sc, output_limits), tap)


def lock_key(settings: DriverSettings, directory: Path = Path()) -> str | None:
    """The name of an instrument's lock, however its address is spelt. None for the mock."""
    if settings.kind == "mock":
        return None
    unit = with_unit(settings, directory).unit if settings.kind == "modbus" else None
    # Units 0 and 1 may be one device.
    return settings.parsed_address().lock_key() + (f" unit {unit}" if unit and unit > 1 else "")


def with_unit(settings: DriverSettings, directory: Path) -> DriverSettings:
    """The settings with their profile's Modbus unit written in, so that no edit of the profile moves them."""
    if settings.kind == "modbus" and settings.unit is None:
        with suppress(InputError):  # making the driver reports it
            return settings.model_copy(update={"unit": modbus_profile(settings, directory).link.unit})
    return settings


def input_address(settings: DriverSettings, directory: Path) -> str:
    """Which input the settings command, in words: the address, with the unit or the channel behind it."""
    if settings.kind == "mock":
        return "the mock"
    if settings.kind == "modbus":
        return f"{settings.address} unit {with_unit(settings, directory).unit}"
    from drivers.profiles.loading import load_profile
    from drivers.scpi.profile import ScpiProfile

    with suppress(InputError):
        profile = load_profile(settings.profile, "scpi", ScpiProfile, directory) if settings.profile else None
        if profile and profile.channel != 1:
            return f"{settings.address} channel {profile.channel}"
    return str(settings.address)


def modbus_profile(settings: DriverSettings, directory: Path) -> "ModbusProfile":
    """The profile that the settings name, with their unit, baud rate and the like laid over it."""
    from drivers.modbus.profile import ModbusProfile
    from drivers.profiles.loading import load_profile

    profile = load_profile(settings.profile or "", "modbus", ModbusProfile, directory)
    return profile.model_copy(update={"link": profile.link.overridden_by(settings)})


def _session(
    settings: DriverSettings, directory: Path, v_oc: float, i_sc: float, output_limits: Ratings
) -> "Session":
    from drivers.session import Session

    if settings.kind == "scpi":
        from drivers.scpi.instrument import ScpiInstrument
        from drivers.scpi.matching import Matcher

        return Session(ScpiInstrument(Matcher(settings, directory)), v_oc, i_sc)

    from drivers.modbus.charger import Charger, ChargerSession
    from drivers.modbus.converter.duty_session import DutySession
    from drivers.modbus.converter.session import ConverterSession
    from drivers.modbus.instrument import ModbusInstrument

    address, profile = settings.parsed_address(), modbus_profile(settings, directory)
    if profile.is_charger:
        return ChargerSession(Charger(address, profile, v_oc, i_sc), v_oc, i_sc)
    instrument = ModbusInstrument(address, profile)
    if profile.converter and profile.converter.control == "duty":
        return DutySession(instrument, profile.converter, output_limits, v_oc, i_sc)
    if profile.converter:
        return ConverterSession(instrument, output_limits, v_oc, i_sc)
    return Session(instrument, v_oc, i_sc)

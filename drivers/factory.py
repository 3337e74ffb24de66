"""From settings to a driver. Each protocol's library is imported only when it is used."""

from pathlib import Path
from typing import TYPE_CHECKING

from drivers.interface import Driver, Ratings
from drivers.settings import DriverSettings

if TYPE_CHECKING:
    from drivers.session import Session
    from pvmodel.array import Array


def make_driver(settings: DriverSettings, array: "Array", directory: Path, output_limits: Ratings) -> Driver:
    """Opens nothing. `directory` holds the settings file, and `output_limits` guard a converter's output."""
    if settings.kind == "mock":
        from drivers.mock.driver import MockDriver, mock_load

        return MockDriver(mock_load(settings, array, directory)[0])

    from drivers.threaded import ThreadedDriver
    from pvmodel.array import Conditions

    rated = array.curve(Conditions(), points=2)
    v_oc, i_sc = float(rated.volts[-1]), float(rated.amps[0])
    return ThreadedDriver(lambda: _session(settings, directory, v_oc, i_sc, output_limits))


def lock_key(settings: DriverSettings) -> str | None:
    """Equal for different spellings of one instrument's address. None for the mock, which nobody shares."""
    if settings.kind == "mock":
        return None
    address = settings.parsed_address()
    # Only a Modbus TCP gateway can serve several owners at once. Units 0 and 1 may be one device.
    shared = settings.kind == "modbus" and address.link == "tcp" and (settings.unit or 1) > 1
    return address.lock_key() + (f" unit {settings.unit}" if shared else "")


def _session(
    settings: DriverSettings, directory: Path, v_oc: float, i_sc: float, output_limits: Ratings
) -> "Session":
    from drivers.session import Session

    if settings.kind == "scpi":
        from drivers.scpi.instrument import ScpiInstrument
        from drivers.scpi.matching import Matcher

        return Session(ScpiInstrument(Matcher(settings, directory)), v_oc, i_sc)

    from drivers.modbus.converter import ConverterSession
    from drivers.modbus.instrument import ModbusInstrument
    from drivers.modbus.profile import ModbusProfile
    from drivers.profiles.loading import load_profile

    profile = load_profile(settings.profile or "", "modbus", ModbusProfile, directory)
    overrides = settings.model_dump(include={"baud", "timeout", "unit"}, exclude_none=True)
    profile = profile.model_copy(update={"link": profile.link.model_copy(update=overrides)})
    instrument = ModbusInstrument(settings.parsed_address(), profile)
    if profile.converter:
        return ConverterSession(instrument, profile.converter, output_limits, v_oc, i_sc)
    return Session(instrument, v_oc, i_sc)

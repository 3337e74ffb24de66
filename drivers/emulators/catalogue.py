"""Which device is emulated for each built-in profile. Nothing here opens a port or a link."""

from dataclasses import dataclass

from drivers.emulators import modbus_devices, scpi_loads
from drivers.emulators.boost import Boost
from drivers.emulators.device import Device
from drivers.interface import Ratings
from drivers.mock.timing import Timing
from pvmodel.errors import InputError

DEVICES: dict[str, type[Device]] = {
    "rigol-dl3000": scpi_loads.Rigol,
    "siglent-sdl1000x": scpi_loads.Siglent,
    "itech-it8800": scpi_loads.Itech8800,
    "itech-it8500": scpi_loads.Itech8500,
    "keysight-el30000": scpi_loads.Keysight,
    "chroma-63200": scpi_loads.Chroma,
    "korad-kel103": scpi_loads.Korad,
    "maynuo-m97": modbus_devices.Maynuo,
    "ea-el": modbus_devices.ElektroAutomatik,
    "morningstar-tristar": modbus_devices.TriStar,
    "boost": Boost,
    "boost-duty": Boost,
}


@dataclass(frozen=True)
class EmulatedModel:
    timing: Timing
    ratings: Ratings  # unknown for a converter, which is sized to its array


def emulated_model(profile: str) -> EmulatedModel:
    """The timing and ratings of the one model that is emulated for a built-in profile."""
    if not (device := DEVICES.get(profile.strip().lower())):
        raise InputError(f"there is no emulator for {profile!r}; there is one for: {', '.join(DEVICES)}")
    ratings = (getattr(device, f"rated_{quantity}", None) for quantity in ("volts", "amps", "watts"))
    return EmulatedModel(device.timing, Ratings(*ratings))

"""Which device is emulated for each built-in profile. Nothing here opens a port or a link."""

from dataclasses import dataclass

from drivers.emulators import modbus_devices
from drivers.emulators.boost import Boost
from drivers.emulators.device import Device
from drivers.emulators.scpi import chroma, itech, keysight, korad, rigol, siglent
from drivers.interface import Ratings
from drivers.mock.timing import Timing
from pvmodel.errors import InputError

DEVICES: dict[str, type[Device]] = {
    "rigol-dl3000": rigol.Rigol,
    "siglent-sdl1000x": siglent.Siglent,
    "itech-it8800": itech.Itech8800,
    "itech-it8500": itech.Itech8500,
    "keysight-el30000": keysight.Keysight,
    "chroma-63200": chroma.Chroma,
    "korad-kel103": korad.Korad,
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

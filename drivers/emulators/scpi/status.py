"""The questionable-status register that the Rigol and the ITECH IT8800 lay out alike."""

from drivers.emulators.device import Device

ABOVE_VON = 1 << 14  # set in normal running, so a status other than zero is not a fault
SHUT_DOWN = 1 << 13
TRIP_BITS = {"over-current": 1 << 1, "over-power": 1 << 3, "over-voltage": 1 << 12}


def questionable_status(load: Device) -> int:
    return ABOVE_VON | (SHUT_DOWN | TRIP_BITS[load.tripped] if load.tripped else 0)

"""Watches for current where an electronic load draws none: at or above the array's open-circuit voltage.

A source meter reports the current that it drives into the array as positive, so only its voltage gives it
away. A load that is not in constant-voltage mode draws current whatever its set point.
"""

import math
from enum import Enum, auto

from drivers.instrument import Snapshot
from drivers.interface import DriverError, InstrumentFault, LinkError

SLOWEST_READING_S = 5.0  # twice the longest freeze and lag on record, a Rigol DL3031's
# 4 A lifts a typical module 5 % above its Voc. Noise and drift over a few seconds are well under 1 %.
ABOVE_SHARE_OF_V_OC = 0.02


class Suspicion(Enum):
    ABOVE_OPEN_CIRCUIT = auto()
    NOT_REGULATING = auto()


class OpenCircuitWatch:
    """Begins as the input goes on at open circuit. `open_volts` was read just before, with the input off."""

    def __init__(self, open_volts: float, zero_amps: float, v_oc: float, t: float) -> None:
        self._zero_amps = zero_amps
        self._margin_volts = ABOVE_SHARE_OF_V_OC * v_oc
        self._highest_volts = open_volts  # at which current could rightly flow
        self._highest_until = t + SLOWEST_READING_S  # after which the irradiance may have raised it
        self._open_since = t
        self._last: Snapshot | None = None

    def note_set_point(self, volts: float | None, t: float) -> None:
        """None is open circuit."""
        if volts is None:
            self._open_since = min(self._open_since, t)
        else:
            self._open_since, self._highest_volts = math.inf, max(self._highest_volts, volts)

    def suspicion(self, seen: Snapshot, t: float) -> Suspicion | None:
        # A repeated reading may be frozen, and then says nothing about the present.
        is_new, self._last = seen != self._last, seen
        if seen.amps < self._zero_amps or seen.curtailed:
            self._highest_volts = max(self._highest_volts, seen.volts)
        elif t < self._highest_until and seen.volts > self._highest_volts + self._margin_volts:
            return Suspicion.ABOVE_OPEN_CIRCUIT
        elif is_new and t > self._open_since + SLOWEST_READING_S:
            return Suspicion.NOT_REGULATING
        return None

    def verdict(self, suspicion: Suspicion, seen: Snapshot, open_volts: float) -> DriverError:
        """Judge a suspect reading against the open-circuit voltage, read afresh with the input off."""
        if seen.volts > open_volts + self._margin_volts:
            return InstrumentFault(
                f"the instrument drove {seen.amps:.2f} A into the array, holding it at {seen.volts:.1f} V "
                f"when its open-circuit voltage is {open_volts:.1f} V. Use a load, not a source"
            )
        if suspicion is Suspicion.NOT_REGULATING:
            return InstrumentFault(
                f"the instrument draws {seen.amps:.2f} A at a set point above open circuit, "
                "so it is not regulating voltage; check its mode on the panel"
            )
        return LinkError("the array's voltage jumped just as the input went on, so it was switched off again")

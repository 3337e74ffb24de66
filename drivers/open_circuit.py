"""Watches for current where an electronic load draws none: at or above the array's open-circuit voltage.

A source meter reports the current that it drives into the array as positive, so only its voltage gives it
away. A load that is not in constant-voltage mode draws current whatever its set point.
"""

from enum import Enum, auto

from drivers.instrument import Snapshot
from drivers.interface import DriverError, InstrumentFault, LinkError

SLOWEST_READING_S = 5.0  # twice the longest freeze and lag on record, a Rigol DL3031's
SLOWEST_REFRESH_S = 1.5
LONGEST_CLAMP_S = 3.0  # by then the controller has backed off from a limit, and a load's clamp has let go
# How far above the known Voc current is suspect, as shares of the rated Voc. Each amp driven into a typical
# module lifts it by over 1 %. Once a set point may draw current, a rise in irradiance can look the same.
MARGIN_WHILE_OPEN, MARGIN_ONCE_LOADED = 0.01, 0.02


class Suspicion(Enum):
    ABOVE_OPEN_CIRCUIT = auto()
    NOT_REGULATING = auto()


class OpenCircuitWatch:
    """Tells when a reading shows a current that a load could not be drawing.

    Begins as the input goes on at open circuit. `open_volts` was read just before, with the input off.
    """

    def __init__(self, open_volts: float, zero_amps: float, v_oc: float, t: float) -> None:
        self._zero_amps, self._v_oc = zero_amps, v_oc
        self._margin_volts = MARGIN_WHILE_OPEN * v_oc
        self._highest_volts = open_volts  # at which current could rightly flow
        self._fresh_until = t + SLOWEST_READING_S  # after which the irradiance may well have raised it
        self._is_open = True  # the set point
        self._changed_at = t  # when it last came to or left open circuit
        self._plausible_at = t  # of the last reading that a load could give at a known Voc
        self._last: Snapshot | None = None
        self._new_at = t  # of the last reading that differed from the one before

    def note_set_point(self, volts: float | None, t: float) -> None:
        """Note the latest set point. None is open circuit."""
        if self._is_open != (volts is None):
            self._is_open, self._changed_at = volts is None, t
        if volts is not None:
            self._highest_volts = max(self._highest_volts, volts)
            self._margin_volts = MARGIN_ONCE_LOADED * self._v_oc

    def suspicion(self, seen: Snapshot, t: float) -> Suspicion | None:
        last, self._last = self._last, seen
        if seen != last:
            self._new_at = t
        is_idle = seen.amps < self._zero_amps or seen.curtailed
        if is_idle:
            self._highest_volts = max(self._highest_volts, seen.volts)
        if not self._is_above(seen):
            self._plausible_at = t
        if is_idle:
            return None
        if self._is_above(seen) and (t < self._fresh_until or self._rules_out_a_load(seen, last, t)):
            return Suspicion.ABOVE_OPEN_CIRCUIT
        if self._is_open and self._has_settled(t) and seen != last:  # a repeated reading may be frozen
            return Suspicion.NOT_REGULATING
        return None

    def verdict(self, suspicion: Suspicion, seen: Snapshot, open_volts: float) -> DriverError:
        """Judge a suspect reading against the open-circuit voltage, read afresh with the input off."""
        if seen.volts > open_volts + self._margin_volts / 2:  # half, so that noise cannot undo the suspicion
            return InstrumentFault(
                f"the instrument drove {seen.amps:.2f} A into the array, holding it at {seen.volts:.1f} V "
                f"when its open-circuit voltage is {open_volts:.1f} V. Use a load, not a source"
            )
        if suspicion is Suspicion.NOT_REGULATING:
            return InstrumentFault(
                f"the instrument draws {seen.amps:.2f} A at a set point above open circuit, "
                "so it is not regulating voltage; check its mode on the panel"
            )
        return LinkError("the array rose above its known Voc, so the input was switched off to check")

    def _is_above(self, seen: Snapshot) -> bool:
        return seen.volts > self._highest_volts + self._margin_volts

    def _has_settled(self, t: float) -> bool:
        return t > self._changed_at + SLOWEST_READING_S

    def _rules_out_a_load(self, seen: Snapshot, last: Snapshot | None, t: float) -> bool:
        """Whether a current above an old Voc is more than a load would show, had Voc risen since."""
        if (
            not self._is_open
        ):  # a load's own clamp lifts the array, but briefly, and seldom past its rated Voc
            is_past_rated = self._has_settled(t) and seen.volts > self._v_oc + self._margin_volts
            return is_past_rated or t > max(self._plausible_at, self._changed_at) + LONGEST_CLAMP_S
        # On a load's way to open circuit, each new reading has less current than the last.
        if seen == last:
            return t > self._new_at + SLOWEST_REFRESH_S
        return last is not None and self._is_above(last) and seen.amps >= last.amps

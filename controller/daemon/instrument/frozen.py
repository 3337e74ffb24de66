"""Readings that have stopped answering, from when that is noticed until they can be believed again.

The core notices it while the input is on. It cannot in the safe state, where nothing is moved.
"""

from drivers.interface import LinkError, Reading

REPEATS_S = 15.0  # only a charger still draws in its safe state, and its own tracker keeps moving
TRIAL_S = 30.0  # with the input on again: time for the core to test the readings twice


class Unresponsive(LinkError):
    """The link works, but its numbers cannot be believed."""


class FrozenReadings:
    def __init__(self) -> None:
        self.reason: str | None = None  # while the readings are known to be frozen
        self._reading: Reading | None = None  # the latest
        self._first_seen_at = 0.0

    def declare(self, reason: str, reading: Reading) -> Unresponsive:
        """Distrust this reading for as long as it repeats. Returns the error to raise."""
        self.reason, self._reading = reason, reading
        return Unresponsive(reason)

    def check(self, reading: Reading, now: float, *, flows: bool, is_safe: bool) -> None:
        """Take every reading, and raise Unresponsive for old numbers in the safe state.

        Those that show no current can only be tested by a move.
        """
        if not (flows and self._reading and _same_numbers(reading, self._reading)):
            self.reason, self._reading, self._first_seen_at = None, reading, now
        elif is_safe and (self.reason or now - self._first_seen_at > REPEATS_S):
            raise self.declare(self.reason or current_in_safe_state(reading), reading)


def current_in_safe_state(reading: Reading) -> str:
    return (
        f"the readings stay at {reading.volts:.4g} V and {reading.amps:.3g} A in the safe state, "
        "so the instrument or its gateway may be serving old numbers"
    )


def _same_numbers(one: Reading, other: Reading) -> bool:
    return (one.volts, one.amps) == (other.volts, other.amps)

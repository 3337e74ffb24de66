"""Readings that have stopped answering, from when that is noticed until they can be believed again.

The core notices it while the input is on. It cannot in the safe state, where nothing is moved.
"""

from collections.abc import Callable

from drivers.interface import LinkError, Reading

REPEATS_S = 15.0  # only a charger still draws in its safe state, and its own tracker keeps moving
# Readings that froze with no current can only be tested by a move, for which the input must go on. It is
# kept off for most of the time, since a load may then be drawing unseen.
TRIAL_S, REST_S = 12.0, 20.0


class Unresponsive(LinkError):
    """The link works, but its numbers cannot be believed."""


class FrozenReadings:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.reason: str | None = None  # while the instrument must stay in its safe state
        self._now = clock
        self._reading: Reading | None = None  # the latest
        self._since = 0.0  # when it was first seen, or declared frozen
        self._seen_while_safe = False  # so that switching on does not give it a fresh start

    def declare(self, reason: str, reading: Reading) -> Unresponsive:
        """Distrust this reading for as long as it repeats. Returns the error to raise."""
        self.reason, self._reading, self._since = reason, reading, self._now()
        return Unresponsive(reason)

    def check(self, reading: Reading, *, flows: bool, is_safe: bool) -> None:
        """Take every reading, and raise Unresponsive for old numbers in the safe state."""
        repeated_s = self._now() - self._since
        repeats = self._reading is not None and _same_numbers(reading, self._reading)
        self._seen_while_safe = is_safe or (repeats and self._seen_while_safe)
        if not repeats:
            self.reason, self._reading, self._since = None, reading, self._now()
        elif self.reason and (flows or repeated_s < REST_S):
            raise Unresponsive(self.reason)
        elif self._seen_while_safe and flows and repeated_s > REPEATS_S:
            raise self.declare(current_in_safe_state(reading), reading)
        else:
            self.reason = None


def current_in_safe_state(reading: Reading) -> str:
    return (
        f"the readings stay at {reading.volts:.4g} V and {reading.amps:.3g} A in the safe state, "
        "so the instrument or its gateway may be serving old numbers"
    )


def _same_numbers(one: Reading, other: Reading) -> bool:
    return (one.volts, one.amps) == (other.volts, other.amps)

"""Notices frozen readings while a device curtails, when the core seldom makes a move to check them by."""

from drivers.instrument import Snapshot
from drivers.interface import LinkError

REPEATS_S = 2.0  # a coarse or slow meter repeats itself for this long in steady light
RETREAT_SHARE_PER_S = 0.01  # of the rated Voc: slow enough that a live meter shows it before much is lost
FROZEN_S = 8.0


class FrozenReadings(LinkError):
    def __init__(self) -> None:
        super().__init__("the instrument's readings are frozen: they stay the same when the set point moves")


class FrozenWatch:
    """Readings that repeat exactly are put to the test by a growing move towards open circuit."""

    def __init__(self, v_oc: float) -> None:
        self.first_seen_at = 0.0  # of the latest numbers
        self._v_oc = v_oc
        self._numbers: tuple[float, ...] = ()
        self._suspect_since = self._t = 0.0

    def repeats(self, seen: Snapshot) -> bool:
        return _numbers_of(seen) == self._numbers

    def observe(self, seen: Snapshot, t: float, *, is_unchecked: bool) -> None:
        """`is_unchecked` says that the device is drawing power, or has been told to, while it curtails."""
        if not self.repeats(seen):
            self._numbers, self.first_seen_at = _numbers_of(seen), t
        self._t = t
        if self.is_new or not is_unchecked:
            self._suspect_since = t

    @property
    def is_new(self) -> bool:
        return self.first_seen_at == self._t

    @property
    def is_frozen(self) -> bool:
        return self._t - self._suspect_since > FROZEN_S

    @property
    def retreat_volts(self) -> float:
        """How far above its present floor the array must be held."""
        return max(self._t - self._suspect_since - REPEATS_S, 0.0) * RETREAT_SHARE_PER_S * self._v_oc


def _numbers_of(seen: Snapshot) -> tuple[float, ...]:
    return seen.volts, seen.amps, seen.output_volts, seen.output_amps

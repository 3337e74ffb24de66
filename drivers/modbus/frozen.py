"""Notices frozen readings near a limit, sooner than the core, which seldom moves a device that curtails."""

import math

from drivers.instrument import Snapshot
from drivers.interface import LinkError

# Readings are in doubt once they have repeated for twice as long as they lately did, within these bounds.
# A coarse or slow meter repeats itself for the longer time in steady irradiance.
SHORTEST_REPEAT_S, LONGEST_REPEAT_S = 0.5, 2.0
REPEAT_MEMORY = 0.95  # the share of the longest repeat that is remembered at each new reading
RETREAT_SHARE_PER_S = 0.01  # of the rated Voc: slow enough that a live meter shows it before much is lost
RETREAT_S = 1.5  # a move that has not shown by then becomes open circuit, since the irradiance may be rising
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
        self._usual_repeat_s = LONGEST_REPEAT_S

    def repeats(self, seen: Snapshot) -> bool:
        return _numbers_of(seen) == self._numbers

    def observe(self, seen: Snapshot, t: float, *, is_near_limit: bool) -> None:
        """`is_near_limit` says that the device draws power, or is told to, with a limit within reach."""
        if not self.repeats(seen):
            repeat_s = min(t - self.first_seen_at, LONGEST_REPEAT_S)
            self._usual_repeat_s = max(repeat_s, REPEAT_MEMORY * self._usual_repeat_s)
            self._numbers, self.first_seen_at = _numbers_of(seen), t
        self._t = t
        if self.is_new or not is_near_limit:
            self._suspect_since = t

    @property
    def is_new(self) -> bool:
        return self.first_seen_at == self._t

    @property
    def is_frozen(self) -> bool:
        return self._t - self._suspect_since > FROZEN_S

    @property
    def retreat_volts(self) -> float:
        """How far above its last reading the array must be held. Infinity is open circuit."""
        patience_s = min(max(2 * self._usual_repeat_s, SHORTEST_REPEAT_S), LONGEST_REPEAT_S)
        retreat_s = max(self._t - self._suspect_since - patience_s, 0.0)
        return math.inf if retreat_s > RETREAT_S else retreat_s * RETREAT_SHARE_PER_S * self._v_oc


def _numbers_of(seen: Snapshot) -> tuple[float, ...]:
    return seen.volts, seen.amps, seen.output_volts, seen.output_amps

"""Which of the recent set points or duties a reading may answer."""

from collections import deque
from typing import NamedTuple

LONGEST_LAG_S = 1.5  # assumed until it is measured: from a write to a reading that answers it
MOST_LEVELS = 1000


class Span(NamedTuple):
    lowest: float
    highest: float


class RecentLevels:
    """The set points or duties that were lately written.

    Whatever is learnt from a reading must hold for every level in its span, so its age does no harm.
    """

    def __init__(self) -> None:
        self.lag_s = LONGEST_LAG_S
        self._levels: deque[tuple[float, float]] = deque(maxlen=MOST_LEVELS)  # when each was written

    def add(self, level: float, t: float) -> None:
        if not self._levels or level != self._levels[-1][1]:
            self._levels.append((t, level))

    def span(self, first_seen_at: float, t: float) -> Span:
        """The levels that a reading may answer. One that repeats may be as old as its first appearance."""
        since = min(t - self.lag_s, first_seen_at)
        while len(self._levels) > 1 and self._levels[1][0] < since:
            self._levels.popleft()
        levels = [level for _, level in self._levels]
        return Span(min(levels), max(levels))

"""Puts dates on monotonic times, on a gateway whose clock may be unset, behind, or about to step."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

EARLIEST_DATE = 1_577_836_800  # 2020: a clock that shows less has never been set
SYNCHRONIZED_MARK = Path("/run/systemd/timesync/synchronized")


class Trust(IntEnum):
    UNSET = 0
    SET = 1  # perhaps only to the time of the last shutdown
    SYNCHRONIZED = 2


@dataclass(frozen=True)
class Dating:
    offset_s: float  # Unix time less monotonic time
    trust: Trust


class WallClock:
    def __init__(self, now: Callable[[], float] | None = None, mark: Path = SYNCHRONIZED_MARK) -> None:
        self._now = now or time.time
        self._mark = mark
        self._dating: Dating | None = None

    def dating(self, monotonic_s: float) -> Dating:
        """How to date rows now. A clock that falls back to 1970 is ignored, and the dates run on."""
        now = self._now()
        if now >= EARLIEST_DATE:
            self._dating = Dating(now - monotonic_s, Trust.SYNCHRONIZED if self._synchronized else Trust.SET)
        elif self._dating is None:
            self._dating = Dating(now - monotonic_s, Trust.UNSET)
        return self._dating

    @property
    def _synchronized(self) -> bool:
        try:
            return self._mark.exists()
        except OSError:
            return False

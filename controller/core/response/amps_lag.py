"""Learns whether a meter's amps come later than its volts.

Some meters convert the two in turn, and some filter the current harder. The light moves the current too,
so only a move that changes most of it can tell.
"""

from collections import deque
from itertools import pairwise

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.response.calibration import NO_CURRENT
from controller.core.response.move import QUIET_SHARE, Move
from controller.core.response.progress import QUERY_GAP_S, SIGMAS

_TELLING_CHANGE = 0.5  # of the larger current
_NEARLY_THERE = 0.1  # of the move: more than a cloud changes the current meanwhile
_KEPT_MOVES = 3


class AmpsLag:
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._lags_s: deque[float] = deque(maxlen=_KEPT_MOVES)

    @property
    def seconds(self) -> float:
        """0 for a meter that reads both together."""
        return max(self._lags_s, default=0.0)

    def is_arriving(self, move: Move) -> bool:
        """Whether the amps were still on their way a moment ago, so that the move must be watched longer."""
        if not self._tells(move):
            return False
        _, amps_at = _arrivals(move)
        return move.raw[-1].t - amps_at <= QUIET_SHARE * (amps_at - move.t)

    def learn(self, move: Move) -> None:
        """Take a move that was watched until it came to rest."""
        if not self._tells(move):
            return
        volts_at, amps_at = _arrivals(move)
        lag_s = amps_at - volts_at
        if not any(a.volts != b.volts and a.amps != b.amps for a, b in pairwise([move.first, *move.raw])):
            lag_s = abs(lag_s)  # they are converted in turn, so either may come last
        sample_s = self._estimates.sample_s
        # Two queries can straddle a result of any meter, and then differ for one sample.
        self._lags_s.append(lag_s + sample_s if lag_s > sample_s + QUERY_GAP_S else 0.0)

    def _tells(self, move: Move) -> bool:
        before, after = move.first.amps, move.raw[-1].amps
        least_amps = max(
            NO_CURRENT * self._estimates.array.i_sc, SIGMAS * self._estimates.noise_amps / _NEARLY_THERE
        )
        return move.single and abs(after - before) > max(_TELLING_CHANGE * max(before, after), least_amps)


def _arrivals(move: Move) -> tuple[float, float]:
    """When the volts, and when the amps, first came near their latest values."""
    first, last = move.first, move.raw[-1]

    def arrival(name: str) -> float:
        def distance(sample: Sample) -> float:
            return float(abs(getattr(sample, name) - getattr(last, name)))

        return next(each.t for each in move.raw if distance(each) <= _NEARLY_THERE * distance(first))

    return arrival("volts"), arrival("amps")

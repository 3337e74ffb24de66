"""When the control loop acts next."""

FIRST_DELAY_S = 0.25
LONGEST_DELAY_S = 10.0
LONGEST_TURN_S = 90.0  # beyond the deadlines of the drivers
_SAMPLES_OF_A_HEALTHY_LINK = 5
_ON_TIME = 0.1  # of a period


def next_sample_at(due: float, began: float, held_at: float, period_s: float, settle_s: float) -> float:
    """When the next sample is due.

    Small delays do not add up, a long one is not made good in a burst, and a set point always settles.
    """
    counted_from = due if 0 <= began - due < _ON_TIME * period_s else began
    return max(counted_from + period_s, held_at + settle_s)


class BackOff:
    """Delays between attempts to reconnect. A link that connects only to fail again is still failing."""

    def __init__(self) -> None:
        self._delay_s = FIRST_DELAY_S
        self._successes = 0

    def next_delay_s(self) -> float:
        delay_s = FIRST_DELAY_S if self._successes >= _SAMPLES_OF_A_HEALTHY_LINK else self._delay_s
        self._delay_s, self._successes = min(2 * delay_s, LONGEST_DELAY_S), 0
        return delay_s

    def note_success(self) -> None:
        self._successes += 1

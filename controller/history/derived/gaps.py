"""The times for which there are no readings."""

from collections.abc import Iterable, Iterator

from controller.history.periods import Period
from controller.history.writing.meter import LONGEST_GAP_S


def gaps(covered: Iterable[tuple[float, float]], period: Period) -> Iterator[Period]:
    """What is left of a period between these starts and ends, which are in order of their starts."""
    reached = period.start
    for start, end in covered:
        if start - reached > LONGEST_GAP_S:
            yield Period(reached, start)
        reached = max(reached, end)
    if period.end - reached > LONGEST_GAP_S:
        yield Period(reached, period.end)

"""How much of a move a reading still lacks: by the reading itself, and by the learnt response."""

import math
from typing import NamedTuple

from controller.core.response.model import ANSWERED, Response
from controller.core.response.move import Move

SIGMAS = 4.5  # noise passes this once in a hundred thousand readings
QUERY_GAP_S = 0.04  # volts and amps are two queries, about this far apart
REGULATION_S = 0.02  # a quick load's own lag, during which it follows the curve and not the chord
TRACEABLE = 3.0  # in margins of noise: a reading shows the progress of a move this large
_OVERDUE_DELAYS = 2.0  # even a filter's tail is gone by then, so what is left will stay


class Seen(NamedTuple):
    """The share of a move that a reading lacks, judged by the quantity whose end is known."""

    share: float
    margin: float  # how far noise and the set point's error may have moved that
    by_amps: bool  # the move ends at open circuit, so the amps tell, and the volts are the unknown

    @property
    def is_clear(self) -> bool:
        return self.margin < 1 / TRACEABLE


def unseen(by_amps: bool) -> Seen:
    return Seen(0.0, math.inf, by_amps)


def contradicts(move: Move, seen: Seen, response: Response, sample_s: float) -> bool:
    """Is the reading further on, or further behind, than a slightly early or late one could be?"""
    if move.age_s > _OVERDUE_DELAYS * response.delay_s + sample_s:
        return True
    slack_s, margin = max(sample_s, response.delay_s / 8), seen.margin + ANSWERED
    least = response.least_remaining(move.age_s + slack_s) if move.single else 0.0
    return not least - margin <= seen.share <= response.most_remaining(move.age_s - slack_s) + margin


def remaining_range(move: Move, seen: Seen, response: Response, sample_s: float) -> tuple[float, float]:
    """The least and the most of the move that the other quantity can lack."""
    age_s = move.age_s
    gap_s = min(QUERY_GAP_S, response.most_dead_s - response.least_dead_s)
    least = response.least_remaining(age_s + gap_s) if move.single else 0.0
    most = response.most_remaining(age_s - gap_s)
    # The response has seen only so many steps, and this one may be earlier or later than any of them.
    least = min(least, max(seen.share + seen.margin, 0.0))
    if seen.share - seen.margin > most + ANSWERED:
        most = seen.share
    if not (response.refresh_s > sample_s + QUERY_GAP_S and seen.is_clear and move.single):
        return least, most

    # A meter slower than the samples shows which of its results each reading is.
    lead = move.amps_lead
    if lead == (1 if seen.by_amps else -1):  # the other quantity may be a result behind
        return least, max(most, response.most_remaining(age_s - response.refresh_s))
    has_tail = response.filter_s > response.refresh_s / 4  # otherwise one result ends the move
    if seen.share <= seen.margin / 2 and not has_tail:
        return 0.0, 0.0
    if lead:
        return least, most
    crossing = REGULATION_S / max(response.average_s, response.filter_s, REGULATION_S)
    return max(seen.share - crossing, 0.0), min(seen.share + crossing, max(most, seen.share))

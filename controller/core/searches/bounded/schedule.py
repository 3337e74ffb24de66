"""When a search will pay, and where on the curve.

Looking costs energy, and so does staying on the wrong local maximum. If the share of power to be gained grows
steadily, their sum is least when the energy missed since the last look equals the cost of another:

    expected gain * seconds since the last look / 2 = cost, in seconds of peak power

Each region of the curve learns both terms from its own recent looks. The expected gain is a sum over signs
that the curve has changed: the operating point's departures, and the time spent in shade. Each sign is
weighted by the gains that lately followed it.
"""

import math
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import NamedTuple

from controller.core.parts import Departures, Estimates

# A longer memory wastes fewer looks, and a shorter one sees sooner that a shadow has begun to move.
SHADE_MEMORY_S, EVEN_MEMORY_S = 120.0, 1800.0
# The priors, which keep a region from being given up for good. Larger ones look more often in vain.
DEPARTURE_PRIOR = 0.008, 0.012  # as if one look had gained the first share after a departure of the second
TIME_PRIOR = 0.001, 40.0  # and one look the first share after so many seconds in shade
GAIN_ELSEWHERE = 0.05  # of the recent gains in all regions, added to that: the shadow is moving
# Costs, counted in probes that draw no power. The first two serve until a region's own cost is learnt.
STRIDE_COST, LOOK_COST, LEAST_COST = 0.25, 1.2, 0.05
LONGEST_WAIT_S = 900.0  # every region is looked at this often, whatever it has learnt


class Region(Enum):
    """A part of the curve, as seen from the operating point."""

    OTHER_SHAPE = auto()  # one point: the peak of the shaded curve from that of the even one, or the reverse
    NEXT_BELOW = auto()  # the neighbouring local maxima
    NEXT_ABOVE = auto()
    ALL_BELOW = auto()
    ALL_ABOVE = auto()


STRIDES = (Region.NEXT_BELOW, Region.NEXT_ABOVE)


class Outcome(NamedTuple):
    """What one look at a region gained and cost."""

    gain: float  # as a share of the power
    cost_s: float


class _Record:
    """One region's recent looks. Its lists have an entry for each departure, and a last for time in shade."""

    def __init__(self, t: float, cost: float) -> None:
        self.looked_at = t
        self.cost = cost
        self.missed = Departures()  # before searches that did not look here
        self.signs = [0.0] * (len(self.missed) + 1)  # sums that fade
        self.gains = [0.0] * len(self.signs)


class Schedule:
    """Learns what looks at each region gain and cost, and says which would pay now."""

    def __init__(self, estimates: Estimates, t: float, outcomes: Mapping[Region, Outcome]) -> None:
        """Begin after a search of a new curve, whose gains say nothing of the next one's."""
        self.even = False  # the light is known to be even, so no change can hide from the operating point
        self._estimates = estimates
        self._records = {
            region: _Record(t, STRIDE_COST if region in STRIDES else LOOK_COST) for region in Region
        }
        for region, outcome in outcomes.items():
            record = self._records[region]
            record.cost = max(record.cost, outcome.cost_s / estimates.period_s)
        self._searched_at = t
        self._recent_gain = 0.0

    def waited_s(self, region: Region, t: float) -> float:
        return t - self._records[region].looked_at

    def paybacks(self, regions: Iterable[Region], t: float, departures: Departures) -> dict[Region, float]:
        """The energy thought to have been missed in each region, over the cost of looking there."""
        paybacks = {}
        for region in regions:
            waited_s, cost_s = self.waited_s(region, t), self._records[region].cost * self._estimates.period_s
            missed_s = sum(self._promises(region, t, departures)) * waited_s / 2
            paybacks[region] = max(missed_s / cost_s, float(waited_s > LONGEST_WAIT_S))
        return paybacks

    def learn(self, t: float, departures: Departures, outcomes: Mapping[Region, Outcome]) -> None:
        """Take note of a search. Each gain is credited to the signs in proportion to what they promised."""
        for region, record in self._records.items():
            if region not in outcomes:
                record.missed = record.missed.plus(departures)
                continue
            gain, cost_s = outcomes[region]
            fading, promises = self._fading(t - record.looked_at), self._promises(region, t, departures)
            for index, sign in enumerate(self._signs(region, t, departures)):
                credit = gain * promises[index] / sum(promises) if promises[index] else 0.0
                record.signs[index] = fading * record.signs[index] + sign
                record.gains[index] = fading * record.gains[index] + credit
            record.cost = (record.cost + max(cost_s / self._estimates.period_s, LEAST_COST)) / 2
            record.looked_at, record.missed = t, Departures()
        self._recent_gain *= self._fading(t - self._searched_at)
        self._recent_gain += sum(outcome.gain for outcome in outcomes.values())
        self._searched_at = t

    def _fading(self, seconds: float) -> float:
        return math.exp(-seconds / (EVEN_MEMORY_S if self.even else SHADE_MEMORY_S))

    def _signs(self, region: Region, t: float, departures: Departures) -> tuple[float, ...]:
        return *self._records[region].missed.plus(departures), 0.0 if self.even else self.waited_s(region, t)

    def _promises(self, region: Region, t: float, departures: Departures) -> list[float]:
        """The gain to expect from each sign."""
        record = self._records[region]
        fading = self._fading(t - record.looked_at)
        elsewhere = GAIN_ELSEWHERE * self._recent_gain * self._fading(t - self._searched_at)
        priors = [DEPARTURE_PRIOR] * len(departures) + [(TIME_PRIOR[0] + elsewhere, TIME_PRIOR[1])]
        history = zip(self._signs(region, t, departures), record.gains, record.signs, priors, strict=True)
        return [
            sign * (prior_gain + fading * gains) / (prior_sign + fading * signs)
            for sign, gains, signs, (prior_gain, prior_sign) in history
        ]

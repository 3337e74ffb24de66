"""The bounded search: look in the regions that will pay, prove the winner, and judge the light."""

import math

from controller.core.messages import Sample
from controller.core.parts import Departures, Estimates, Peak, Probes, Search
from controller.core.searches.bounded.gaps import WORTH, GapFinder
from controller.core.searches.bounded.memory import ShapeMemory, VocMemory
from controller.core.searches.bounded.schedule import STRIDES, Outcome, Region, Schedule
from controller.core.searches.bounded.shade import ShadeJudge, shows_shade
from controller.core.searches.bounded.survey import Survey
from controller.core.variability import SIGMAS, SWAY_S

MOST_PROBES = 30  # bounds the time off the peak, on a long string with many steps
ISC_PROBE = 0.04  # of Voc: low enough that the shaded groups are bypassed
JOINS_AT = 0.5  # a region that is this far towards being due joins a search that another has set off
CLEAR_WIN = 3.0  # times the flicker and drift. A smaller gain must be shown again
SPOILT_DRIFT = 0.08  # a shadow may have fallen during a search whose light moved by more
WEIGH_EVERY_S = 0.5  # to keep a step cheap. A new alarm is weighed at once

_NEIGHBOURS = {Region.ALL_BELOW: Region.NEXT_BELOW, Region.ALL_ABOVE: Region.NEXT_ABOVE}


class BoundedSearch(Search):
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._gaps = GapFinder(estimates.array)
        self._weighed_at, self._was_alarmed = -math.inf, False
        self.forget()

    def forget(self) -> None:
        self._schedule: Schedule | None = None  # until the first search
        self._due: list[Region] = []  # if none are, a search takes in the whole curve
        self._most_drift = math.inf  # of the light in one probe, as `confirm` found it
        self._judge = ShadeJudge(self._estimates)
        self._v_oc, self._shapes = VocMemory(self._estimates), ShapeMemory(self._estimates)

    def is_due(self, here: Sample, alarmed: bool) -> bool:
        departures = self._estimates.departures if alarmed else Departures()
        if departures is None or self._schedule is None:  # there is nothing to weigh an alarm by
            return True
        if alarmed == self._was_alarmed and here.t < self._weighed_at + WEIGH_EVERY_S:
            return False
        self._weighed_at, self._was_alarmed = here.t, alarmed
        regions = set(Region)
        if self._shapes.other_peak_volts(here) is None:
            regions.remove(Region.OTHER_SHAPE)
        paybacks = self._schedule.paybacks(regions, here.t, departures)
        if max(paybacks.values()) >= 1:
            self._due = _in_order(paybacks)
        return bool(self._due)

    def confirm(self, here: Sample) -> Probes[bool]:
        """Take one more reading, to see whether the light has come to rest and a fall was real."""
        estimates = self._estimates
        again = yield here.volts
        change = again.watts / here.watts - 1 if here.watts > 0 else 0.0
        if estimates.departures and 0 < estimates.departures.fall < change:
            self._due = []
            return False
        self._most_drift = max(abs(change) - SIGMAS * estimates.noise_share(again), 0.0)
        return True

    def run(self, here: Sample) -> Probes[Peak]:
        """Look in the regions that are due, or in all. Then judge the shade, and update the schedule."""
        estimates, judge = self._estimates, self._judge
        regions, self._due = self._due or list(_NEIGHBOURS), []
        departures = estimates.departures or Departures()
        drift, self._most_drift = min(estimates.irradiance_rate, self._most_drift), math.inf
        survey = Survey(estimates, here, self._v_oc.most_volts(here), drift)
        outcomes = yield from self._look(survey, regions)
        whole = set(_NEIGHBOURS) <= set(regions) or self._gaps.next_volts(survey, 0.0, math.inf) is None
        if judge.needs_isc_probe(survey, whole, departures.fall):
            yield from survey.probe(ISC_PROBE * estimates.v_oc)
            yield from self._close_gaps(survey, 0.0, math.inf, WORTH)
        if not estimates.shaded and survey.gain < CLEAR_WIN * SPOILT_DRIFT and shows_shade(survey):
            yield from survey.recheck_start()  # light that changes unseen can mimic slight shade
        yield from survey.finish()
        best, gain = yield from self._choose(survey)

        excess_drift = max(survey.worst_drift - SPOILT_DRIFT - estimates.flicker, 0.0)
        shaded = None if excess_drift else judge.judge(survey, whole)
        if self._schedule is None or (shaded and not estimates.shaded):
            self._schedule = Schedule(estimates, best.t, outcomes)
        else:
            self._schedule.learn(best.t, departures, _scaled(outcomes, 0.0 if judge.even else gain))
            if abs(best.volts - here.volts) > 2 * self._gaps.stride_volts(min(best.volts, here.volts)):
                self._shapes.note_move(here, best.volts)
        if excess_drift:
            self._schedule.learn(best.t, Departures(fall=survey.worst_drift), {})
        self._schedule.even = judge.even
        return Peak(best, shaded)

    def _look(self, survey: Survey, regions: list[Region]) -> Probes[dict[Region, Outcome]]:
        """Probe each region in turn, and note what it gained and cost."""
        outcomes, start = {}, survey.start
        for region in regions:
            gain, lost_s = survey.gain, survey.lost_s
            match region:
                case Region.OTHER_SHAPE:
                    if volts := self._shapes.other_peak_volts(start):
                        self._shapes.note_reading((yield from survey.probe(volts)))
                case Region.NEXT_BELOW | Region.NEXT_ABOVE:
                    if survey.best.volts == start.volts:
                        yield from self._stride(survey, 1 if region is Region.NEXT_ABOVE else -1)
                case Region.ALL_BELOW:
                    yield from self._close_gaps(survey, 0.0, start.volts, self._worth(region, start.t))
                case Region.ALL_ABOVE:
                    if self._v_oc.is_stale(start):
                        yield from survey.probe(None)
                    from_volts = 0.0 if Region.ALL_BELOW in regions else start.volts
                    yield from self._close_gaps(survey, from_volts, math.inf, self._worth(region, start.t))
            outcomes[region] = Outcome(max(survey.gain - gain, 0.0), survey.lost_s - lost_s)
        return outcomes

    def _worth(self, region: Region, t: float) -> float:
        """The gain that would repay a probe at half power, if it lasted as long as the wait for this look."""
        if self._schedule is None:
            return WORTH
        period_s = self._estimates.period_s
        return max(period_s / 2 / (self._schedule.waited_s(region, t) + period_s), WORTH)

    def _stride(self, survey: Survey, side: int) -> Probes[None]:
        """Go from one local maximum to where the next should be, for as long as the power rises."""
        while len(survey.samples) <= MOST_PROBES:
            from_volts = survey.best.volts
            if (volts := self._gaps.neighbour_volts(survey, side)) is None:
                return
            yield from survey.probe(volts)
            if abs(survey.best.volts - volts) > abs(from_volts - volts) / 2:
                return

    def _close_gaps(self, survey: Survey, from_volts: float, to_volts: float, worth: float) -> Probes[None]:
        """Probe between two voltages until no gap there could beat the best by the share `worth`."""
        asked = math.nan
        while len(survey.samples) <= MOST_PROBES:
            volts = self._gaps.next_volts(survey, from_volts, to_volts, worth)
            # The same request twice means that the instrument cannot hit so narrow a gap.
            if volts is None or abs(volts - asked) < WORTH * volts:
                return
            asked = volts
            yield from survey.probe(volts)

    def _choose(self, survey: Survey) -> Probes[tuple[Sample, float]]:
        """Where to track from, and what that gains over what the tracker would have reached alone."""
        best, start, gain = survey.best, survey.start, survey.gain
        uncertainty = self._estimates.flicker + survey.worst_drift
        if self._gaps.on_one_peak(best.volts, start.volts):
            return best if gain > WORTH + 2 * uncertainty else start, 0.0
        if gain > CLEAR_WIN * uncertainty:
            return best, gain
        return (yield from self._compare(start, best))

    def _compare(self, start: Sample, rival: Sample) -> Probes[tuple[Sample, float]]:
        """Alternate between two voltages, under flicker for a whole sway, and keep the better on average."""
        flicker, old, new = self._estimates.flicker, [], [rival]
        while True:
            old.append((yield start.volts))
            new.append((yield rival.volts))
            old_watts, new_watts = (sum(each.watts for each in side) / len(side) for side in (old, new))
            gain = 1 - old_watts / new_watts if new_watts > max(old_watts, 0.0) else 0.0
            if gain <= flicker / CLEAR_WIN:
                return old[-1], 0.0
            if gain > CLEAR_WIN * flicker or new[-1].t - rival.t > SWAY_S:
                return new[-1], gain


def _in_order(paybacks: dict[Region, float]) -> list[Region]:
    """The regions to look at. The cheap ones come first, since a higher sample rules out more of the rest."""
    due = {region for region, payback in paybacks.items() if payback >= JOINS_AT}
    due |= {neighbour for side, neighbour in _NEIGHBOURS.items() if side in due}
    strides = sorted(STRIDES, key=lambda region: -paybacks[region])
    return [region for region in (Region.OTHER_SHAPE, *strides, *_NEIGHBOURS) if region in due]


def _scaled(outcomes: dict[Region, Outcome], gain: float) -> dict[Region, Outcome]:
    """The outcomes, with gains that add up to the one that was proven."""
    seen = sum(outcome.gain for outcome in outcomes.values())
    share = gain / seen if seen else 0.0
    return {region: Outcome(share * each.gain, each.cost_s) for region, each in outcomes.items()}

"""Decides when a reading answers the set point, and takes out of it what is left of earlier ones.

With a learnt response, that is as soon as the error left is within a tolerance. Without one, or when the
volts contradict it, it is once the reading has moved and come to rest.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.response.learner import Learner
from controller.core.response.model import ANSWERED, Response
from controller.core.response.move import LONGEST_DEAD_S, Move
from controller.core.response.progress import TRACEABLE, Seen, contradicts, remaining_range, unseen
from controller.core.response.setpoint_error import SetPointError

SIGMAS = 4.5  # noise passes this once in a hundred thousand readings
VISIBLE_SIGMAS = 3.15  # of progress. Noise that passes for it only lengthens a wait
_LONGEST_MOVE_S = 20.0
NO_CURRENT = 0.02  # of the rated Isc: an ammeter's offset can be this large
WITHIN_REACH = 0.02  # of the rated Voc: a larger miss is the end of the instrument's reach


class Tolerance(NamedTuple):
    """How wrong an answer may be, as a share. Waiting for a better one costs the power that is not drawn."""

    at_best_power: float
    at_no_power: float
    most_remaining: float  # of the move. Taking more out of a reading multiplies its noise


class _Remainder(NamedTuple):
    """A move that was answered early, and still shows in the readings."""

    t: float
    volts: float
    amps: float


class Settling:
    def __init__(self, estimates: Estimates) -> None:
        self.learner = Learner()
        self.setpoint_error = SetPointError(estimates.array.v_oc)
        self.out_of_reach = False  # the last answer lay at an end of the instrument's reach
        self._estimates = estimates
        self._no_amps = NO_CURRENT * estimates.array.i_sc
        self._zero_amps = 0.0  # what the ammeter reads at open circuit
        self._longest_s = 0.0  # that a move has taken to show in full, while no response was known
        self.restart()

    def restart(self) -> None:
        """The input has just gone on, at open circuit."""
        self._move: Move | None = None
        self._last: Sample | None = None  # the latest reading, as it came
        self._point: Sample | None = None  # where the array stood at the latest answer
        self._remainders: list[_Remainder] = []
        self._best_watts = 0.0
        self._may_be_frozen = True  # some meters stand still for a while, so the first move is not typical

    @property
    def probe_s(self) -> float:
        """The usual time from a set point to its answer."""
        response, sample_s = self.learner.response, self._estimates.sample_s
        if not response:
            return max(self._longest_s, sample_s)
        dead_s = (response.least_dead_s + response.most_dead_s) / 2
        return sample_s * ((dead_s + response.average_s + 2.5 * response.filter_s) // sample_s + 1)

    def command(self, setpoint: float | None, t: float) -> None:
        """Note the set point that follows the latest reading."""
        move = self._move
        if move is None and self._last and self._point:
            self._move = Move(t, setpoint, self._point, self._last)
        elif move and setpoint != move.setpoint:
            self._move = Move(t, setpoint, move.origin, move.first, single=False)

    def give_up(self) -> None:
        """Take a move that has not arrived to have met the end of the instrument's reach."""
        if self._move and self._move.raw:
            self._point = self._move.raw[-1]
            self._calibrate(self._move.setpoint, self._point, settled=False, waited=True, followed=False)
            self._move = None

    def read(self, sample: Sample, tolerance: Tolerance) -> Sample | None:
        """The point on the curve that answers the set point, or None if it is too soon to tell."""
        before, self._last, move = self._last, sample, self._move
        if not (before and move) or sample.curtailed:
            self._point, self._remainders, self._move, self.out_of_reach = sample, [], None, False
            if sample.amps < self._no_amps or sample.curtailed:
                return sample
            self._move = Move(sample.t, None, sample, sample, single=False)  # the last current still shows
            return None
        self.setpoint_error.widen_reach(sample.volts, self._doubt_volts)
        move.single &= sample.t - before.t < 3 * self._estimates.sample_s
        move.raw.append(sample)
        if (sample.volts, sample.amps) == (
            before.volts,
            before.amps,
        ):  # the same result, so nothing has faded
            move.readings.append(replace(move.readings[-1] if move.readings else move.origin, t=sample.t))
        else:
            move.readings.append(self._without_remainders(sample))
        if sample.volts == before.volts and sample.amps < self._no_amps < before.amps:
            return None  # the current has stopped, but the volts are still the meter's last result
        answer, response = None, self.learner.response if self.learner.is_borne_out else None
        if response and not move.unexpected:
            answer = self._by_response(move, response, tolerance)
        if not response or move.unexpected:
            answer = self._by_waiting(move)
        if answer:
            self._move = None
            self._best_watts = max(answer.watts, 0.97 * self._best_watts)  # fades within a search or two
        return answer

    @property
    def _doubt_volts(self) -> float:
        return SIGMAS * self._estimates.noise_volts

    def _without_remainders(self, sample: Sample) -> Sample:
        response = self.learner.response
        if not (self._remainders and response):
            return sample
        volts, amps, lasting = sample.volts, sample.amps, []
        for remainder in self._remainders:
            age_s = sample.t - remainder.t
            share = (response.least_remaining(age_s) + response.most_remaining(age_s)) / 2
            volts, amps = volts - share * remainder.volts, amps - share * remainder.amps
            if share > ANSWERED / 20:
                lasting.append(remainder)
        self._remainders = lasting
        return Sample(sample.t, volts, amps)

    def _by_response(self, move: Move, response: Response, tolerance: Tolerance) -> Sample | None:
        estimates, origin, raw, now = self._estimates, move.origin, move.raw[-1], move.readings[-1]
        seen = self._seen(move)
        move.unexpected = contradicts(move, seen, response, estimates.sample_s)
        least, most = remaining_range(move, seen, response, estimates.sample_s)
        if move.unexpected or most > tolerance.most_remaining:
            return None
        share, error = 0.0, most / (1 - most)
        if response.mixed and move.single:
            share = min(max(seen.share, least), most) if seen.is_clear else (least + most) / 2
            error = (most - least) / 2 / (1 - most)
        point = now
        if share:
            volts, amps = now.volts - share * origin.volts, now.amps - share * origin.amps
            point = Sample(now.t, volts / (1 - share), amps / (1 - share))
        move_volts, move_amps = origin.volts - point.volts, origin.amps - point.amps
        if error and not self._is_tolerable(error, origin, point, tolerance, seen if share else None):
            return None
        if share:
            self._remainders.append(_Remainder(move.t, move_volts, move_amps))
        self._conclude(move, point, settled=most * abs(move_volts) < estimates.noise_volts / 2)
        # After a small move the reading lies on the curve as it is, with less noise.
        return raw if abs(raw.volts - point.volts) < self._doubt_volts / 2 else point

    def _is_tolerable(
        self, error: float, origin: Sample, point: Sample, tolerance: Tolerance, seen: Seen | None
    ) -> bool:
        """`error` is a share of the move. It spares the quantity that was `seen`, whose end is known."""
        estimates = self._estimates
        lost = min(max(1 - point.watts / self._best_watts, 0.0), 1.0) if self._best_watts > 0 else 0.0
        allowed = tolerance.at_best_power + lost * (tolerance.at_no_power - tolerance.at_best_power)
        move_volts, move_amps = abs(origin.volts - point.volts), abs(origin.amps - point.amps)
        # Where the curve is steep, the voltmeter's noise already puts a point this far off it.
        noise_amps = estimates.noise_amps + estimates.noise_volts * move_amps / max(
            move_volts, self._doubt_volts
        )
        volts_pass = error * move_volts <= allowed * origin.volts / 2 + estimates.noise_volts
        amps_pass = error * move_amps <= allowed * max(origin.amps, point.amps) + noise_amps
        if seen is None:
            return volts_pass and amps_pass
        return volts_pass if seen.by_amps else amps_pass

    def _seen(self, move: Move) -> Seen:
        """The volts cannot pass their set point, nor the amps zero, so whichever is further along tells."""
        origin, now, error = move.origin, move.readings[-1], self.setpoint_error
        end_volts = error.expected_volts(move.setpoint)
        move_volts, flowing_amps = origin.volts - end_volts, origin.amps - self._zero_amps
        doubt_amps = SIGMAS * self._estimates.noise_amps
        if (
            now.amps - self._zero_amps < doubt_amps
            and now.volts < min(end_volts, origin.volts) - self._doubt_volts
        ):
            return unseen(by_amps=True)  # Voc has fallen below both ends
        by_volts = Seen(math.inf, math.inf, False)
        if move_volts and end_volts < math.inf:
            doubt_volts = SIGMAS * math.sqrt(self._estimates.noise_volts**2 + error.variance(end_volts))
            by_volts = Seen((now.volts - end_volts) / move_volts, doubt_volts / abs(move_volts), False)
        if move_volts < 0 and flowing_amps > doubt_amps:
            by_amps = Seen((now.amps - self._zero_amps) / flowing_amps, doubt_amps / flowing_amps, True)
            if by_amps.share < by_volts.share - min(by_volts.doubt, 1.0):
                return by_amps
        elif move_volts < 0:
            return unseen(by_amps=True)
        return by_volts if by_volts.doubt < math.inf else unseen(by_amps=False)

    def _by_waiting(self, move: Move) -> Sample | None:
        now, first, response = move.raw[-1], move.first, self.learner.response
        end_volts = self.setpoint_error.expected_volts(move.setpoint)
        rising, asked_volts = end_volts > first.volts, abs(end_volts - first.volts)
        opened = rising and now.amps < self._no_amps
        near_volts = min(WITHIN_REACH * self._estimates.array.v_oc, max(asked_volts / 4, self._doubt_volts))
        as_expected = opened or abs(now.volts - end_volts) < near_volts
        visible_volts = VISIBLE_SIGMAS * self._estimates.noise_volts
        if progress := move.progress(visible_volts, rising):
            if not move.is_at_rest(progress, visible_volts, as_expected) and move.age_s < _LONGEST_MOVE_S:
                return None
            took_s = progress[-1].t - move.t
            self._longest_s = took_s if self._may_be_frozen else max(self._longest_s, took_s)
        elif not (move.setpoint is None and opened and first.amps < self._no_amps):
            usual_s = response.delay_s if response else self._longest_s or LONGEST_DEAD_S / 4
            visible = asked_volts > 2 * self._doubt_volts and not as_expected
            if move.age_s < (LONGEST_DEAD_S if visible else usual_s) - 1e-6:
                return None
        self._remainders = []
        self._conclude(move, now, settled=True, waited=True)
        return now

    def _conclude(self, move: Move, point: Sample, settled: bool, waited: bool = False) -> None:
        """Learn from a move that has ended at `point`."""
        self._point = point
        moved_volts = abs(point.volts - move.origin.volts)
        if move.single and moved_volts > TRACEABLE * self._doubt_volts:
            if (mixed := move.was_mixed(point)) is not None:
                self.learner.add_mixing(mixed)
            # At open circuit the light moves the volts, and could pass for a slow instrument.
            missed_volts = abs(point.volts - self.setpoint_error.expected_volts(move.setpoint))
            landed = point.amps > self._no_amps or missed_volts < 2 * self._doubt_volts
            if landed and not self._may_be_frozen:
                self.learner.add(move.step(point.volts), self._doubt_volts, self._estimates.sample_s)
        self._may_be_frozen &= moved_volts < self._doubt_volts
        followed = move.raw[-1].volts != move.first.volts and (not waited or moved_volts > self._doubt_volts)
        self.out_of_reach = self._calibrate(move.setpoint, point, settled, waited, followed)

    def _calibrate(
        self, setpoint: float | None, point: Sample, settled: bool, waited: bool, followed: bool
    ) -> bool:
        """Learn the set point's error and the reach. Returns whether the point lies at an end of that."""
        error, flows = self.setpoint_error, point.amps > self._no_amps
        if setpoint is None:
            if not flows and settled:
                self._zero_amps += 0.3 * (point.amps - self._zero_amps)
            elif flows and waited:
                error.highest_volts = point.volts
            return False
        aimed_volts = setpoint + error.offset_volts(setpoint)
        missed_volts = point.volts - aimed_volts
        if missed_volts < 0 and not flows:  # above open circuit
            return False
        slack_volts = WITHIN_REACH * self._estimates.array.v_oc + 3 * math.sqrt(error.variance(setpoint))
        within_reach = error.lowest_volts < aimed_volts < error.highest_volts
        if abs(missed_volts) < slack_volts and within_reach:
            if settled:
                error.add(setpoint, point.volts, self._estimates.noise_volts, followed, waited)
            return False
        if waited and missed_volts > 0:
            error.lowest_volts = point.volts
        elif waited:
            error.highest_volts = point.volts
        return True

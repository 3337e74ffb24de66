"""Decides when a reading answers the set point, and takes out of it what is left of earlier ones.

With a learnt response, that is as soon as the error left is within a tolerance. Without one, or when the
volts contradict it, it is once the reading has moved and come to rest.
"""

from dataclasses import replace
from typing import NamedTuple

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.response.amps_lag import AmpsLag
from controller.core.response.calibration import NO_CURRENT, WITHIN_REACH, Calibration, Ending
from controller.core.response.learner import Learner
from controller.core.response.model import ANSWERED, Response
from controller.core.response.move import LONGEST_DEAD_S, Move
from controller.core.response.progress import QUERY_GAP_S, SIGMAS, TRACEABLE, contradicts, remaining_range
from controller.core.response.tolerance import Tolerance

_VISIBLE_SIGMAS = 3.15  # of progress. Noise that passes for it only lengthens a wait
_LONGEST_MOVE_S = 20.0
_STALL_SAMPLES = 3  # a gap this long between samples hides part of a move
_FILTER_TAIL = 2.5  # time constants, after which a probe is usually answered
_BEST_WATTS_KEEPS = 0.97  # at each answer, so that it fades within a search or two


class _Remainder(NamedTuple):
    """A move that was answered early, and still shows in the readings."""

    t: float
    volts: float
    amps: float


class Settling:
    def __init__(self, estimates: Estimates) -> None:
        self.learner = Learner()
        self._amps_lag = AmpsLag(estimates)
        self._calibration = Calibration(estimates)
        self.setpoint_error = self._calibration.setpoint_error
        self.out_of_reach = False  # the last answer lay at an end of the instrument's reach
        self._estimates = estimates
        self._no_amps = NO_CURRENT * estimates.array.i_sc
        self._longest_s = 0.0  # that a move has taken to show in full, while no response was known
        self.restart()

    def restart(self) -> None:
        """The input has just gone on, at open circuit."""
        self._move: Move | None = None
        self._last: Sample | None = None  # the latest reading, as it came
        self._point: Sample | None = None  # where the array stood at the latest answer
        self._remainders: list[_Remainder] = []
        self._best_watts = 0.0
        self.setpoint_error.forget()
        self._may_be_frozen = True  # some meters stand still for a while, so the first move is not typical

    @property
    def zero_amps(self) -> float:
        """What the ammeter reads at open circuit."""
        return self._calibration.zero_amps

    @property
    def probe_s(self) -> float:
        """The usual time from a set point to its answer."""
        response, sample_s = self.learner.response, self._estimates.sample_s
        if not response:
            return max(self._longest_s, sample_s)
        dead_s = (response.least_dead_s + response.most_dead_s) / 2 + self._amps_lag.seconds
        return sample_s * ((dead_s + response.average_s + _FILTER_TAIL * response.filter_s) // sample_s + 1)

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
            self.setpoint_error.forget()
            self._calibration.learn(self._move.setpoint, self._point, Ending.GIVEN_UP, followed=False)
            self._move = None

    def read(self, sample: Sample, tolerance: Tolerance) -> Sample | None:
        """The point on the curve that answers the set point, or None if it is too soon to tell."""
        before, self._last, move = self._last, sample, self._move
        if not (before and move) or sample.curtailed:
            self._point, self._remainders, self._move, self.out_of_reach = sample, [], None, False
            # A slow meter's first amps can be those of open circuit, beside volts from before it.
            is_slow = bool(self.learner.response and self.learner.response.most_dead_s > QUERY_GAP_S)
            if sample.curtailed or (sample.amps < self._no_amps and (before or not is_slow)):
                return sample
            self._move = Move(sample.t, None, sample, sample, single=False)  # the last current still shows
            return None
        self.setpoint_error.widen_reach(sample.volts, self._margin_volts)
        move.single &= sample.t - before.t < _STALL_SAMPLES * self._estimates.sample_s
        move.raw.append(sample)
        if sample.volts == before.volts and sample.amps == before.amps:  # the same result: nothing has faded
            move.readings.append(replace(move.readings[-1] if move.readings else move.origin, t=sample.t))
        else:
            move.readings.append(self._without_remainders(sample))
        if sample.volts == before.volts and sample.amps < self._no_amps < before.amps:
            return None  # the current has stopped, but the volts are still the meter's last result
        answer = None
        response = self.learner.response if self.learner.is_borne_out and not self._may_be_frozen else None
        if response and not move.unexpected:
            answer = self._by_response(move, response, tolerance)
        if not response or move.unexpected:
            answer = self._by_waiting(move)
        if answer:
            self._move = None
            self._best_watts = max(answer.watts, _BEST_WATTS_KEEPS * self._best_watts)
        return answer

    @property
    def _margin_volts(self) -> float:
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
        seen = self._calibration.seen(move)
        move.unexpected = contradicts(move, seen, response, estimates.sample_s)
        least, most = remaining_range(move, seen, response, estimates.sample_s)
        if lag_s := self._amps_lag.seconds:
            most = max(most, response.most_remaining(move.age_s - lag_s))
        if move.unexpected or most > tolerance.most_remaining:
            return None
        share, error = 0.0, most / (1 - most)
        if response.mixed and move.single and not lag_s:
            share = min(max(seen.share, least), most) if seen.is_clear else (least + most) / 2
            error = (most - least) / 2 / (1 - most)
        point = now
        if share:
            volts, amps = now.volts - share * origin.volts, now.amps - share * origin.amps
            point = Sample(now.t, volts / (1 - share), amps / (1 - share))
        move_volts, move_amps = origin.volts - point.volts, origin.amps - point.amps
        if error:
            most_volts, most_amps = tolerance.errors_allowed(origin, point, self._best_watts, estimates)
            # Once its share is taken out, the quantity that was seen is at its known end.
            if error * abs(move_volts) > most_volts and (seen.by_amps or not share):
                return None
            if error * abs(move_amps) > most_amps and not (seen.by_amps and share):
                return None
        if share:
            self._remainders.append(_Remainder(move.t, move_volts, move_amps))
        settled = most * abs(move_volts) < estimates.noise_volts / 2
        self._conclude(move, point, Ending.SETTLED if settled else Ending.EARLY)
        # After a small move the reading lies on the curve as it is, with less noise.
        return raw if abs(raw.volts - point.volts) < self._margin_volts / 2 else point

    def _by_waiting(self, move: Move) -> Sample | None:
        now, first, response = move.raw[-1], move.first, self.learner.response
        end_volts = self.setpoint_error.expected_volts(move.setpoint)
        rising, asked_volts = end_volts > first.volts, abs(end_volts - first.volts)
        opened = rising and now.amps < self._no_amps
        near_volts = min(WITHIN_REACH * self._estimates.array.v_oc, max(asked_volts / 4, self._margin_volts))
        as_expected = opened or abs(now.volts - end_volts) < near_volts
        visible_volts = _VISIBLE_SIGMAS * self._estimates.noise_volts
        if progress := move.progress(visible_volts, rising):
            if not move.is_at_rest(progress, visible_volts, as_expected) and move.age_s < _LONGEST_MOVE_S:
                return None
            took_s = progress[-1].t - move.t
            self._longest_s = took_s if self._may_be_frozen else max(self._longest_s, took_s)
        elif not (move.setpoint is None and opened and first.amps < self._no_amps):
            usual_s = response.delay_s if response else self._longest_s or LONGEST_DEAD_S / 4
            visible = asked_volts > 2 * self._margin_volts and not as_expected
            if move.age_s < (LONGEST_DEAD_S if visible else usual_s) - 1e-6:
                return None
        lag_s = self._amps_lag.seconds
        if move.age_s < _LONGEST_MOVE_S and self._amps_lag.is_arriving(move):
            return None
        if lag_s and move.age_s < lag_s + (response.delay_s if response else self._longest_s):
            return None
        self._amps_lag.learn(move)
        self._remainders = []
        self._conclude(move, now, Ending.AT_REST)
        return now

    def _conclude(self, move: Move, point: Sample, ending: Ending) -> None:
        """Learn from a move that has ended at `point`."""
        self._point = point
        moved_volts = abs(point.volts - move.origin.volts)
        if move.single and moved_volts > TRACEABLE * self._margin_volts:
            if (mixed := move.was_mixed(point)) is not None:
                self.learner.add_mixing(mixed)
            # At open circuit the light moves the volts, and could pass for a slow instrument.
            expected_volts = self.setpoint_error.expected_volts(move.setpoint)
            missed_volts = abs(point.volts - expected_volts)
            landed = point.amps > self._no_amps or missed_volts < 2 * self._margin_volts
            # An early answer's own volts would only bear out the response that gave it.
            as_expected = ending is not Ending.AT_REST and missed_volts < self._margin_volts
            if landed and not self._may_be_frozen:
                step = move.step(expected_volts if as_expected else point.volts)
                self.learner.add(step, self._margin_volts, self._estimates.sample_s)
        self._may_be_frozen &= moved_volts < self._margin_volts
        visibly = ending is not Ending.AT_REST or moved_volts > self._margin_volts
        followed = visibly and move.raw[-1].volts != move.first.volts
        self.out_of_reach = self._calibration.learn(move.setpoint, point, ending, followed)

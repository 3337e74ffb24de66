"""The voltages that the test visits, and the readings that it keeps from each.

It runs as a task of the core, in the place of a sweep. So the core's limits, its slew rate and its check for
frozen readings all hold, and no move starts from a reading that may be old.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from controller.assembly import Controller
from controller.core.messages import Decision, Sample, State
from controller.core.parts import Estimates, Probes
from controller.core.response.calibration import NO_CURRENT, WITHIN_REACH
from controller.core.settings import CoreSettings
from controller.core.sweep_task import SweepTask
from controller.core.tasks import WAKE_VOLTS

DESCENT = (0.9, 0.8, 0.6, 0.4, 0.2, 0.0)  # shares of the measured Voc
TIMED_STEPS = 8  # more meet the meter at more points of its cycle, and take longer
HURRY_AFTER_S = 45.0  # from then on, half as many will do
MOST_CYCLES = 6  # of a step up and a step down
LARGEST_STEP = 0.2  # of the measured Voc
CLEARANCE = 0.15  # of the span that could be reached
REST_IN_DELAYS = 1.3  # by then a filter's tail is down from 1 % of a move to 0.25 %
LONGEST_STAY_S = 30.0  # in changing light, a limit can keep a set point from ever resting
SETTLED_SAMPLES = 3  # to show where a reading has come to rest
STILL_SAMPLES, STILL_ANSWERS = 24, 10  # for the noise and the refresh. Each answer is a new result
SWEEP_POINTS, PACED_POINTS = 100, 6  # so many points of a default sweep are taken, to time it
_SAME_SET_POINT = 0.002  # of the rated Voc: the core trims a held set point by less than this
_ROOM = 0.8  # of the largest move that was allowed, so that the next is not cut short


class Exchange(NamedTuple):
    """A reading as it came, and the set point that followed it."""

    sample: Sample
    setpoint: float | None


class _Move(NamedTuple):
    t: float
    volts: float  # without a sign


@dataclass(frozen=True)
class Stay:
    """One voltage, held until its reading came to rest."""

    setpoint: float | None  # as sent
    moved_at: float
    readings: list[Sample]  # all since then
    settled: list[Sample]  # the last of them
    travel_s: float  # until the core had its first answer there
    first_move_volts: float  # of the set point, which a limit or the slew rate may have cut short
    from_volts: float  # where the reading rested before
    moves: int  # of the set point, on the way
    limited: bool

    @property
    def volts(self) -> float:
        return fmean(sample.volts for sample in self.settled)

    @property
    def amps(self) -> float:
        return fmean(sample.amps for sample in self.settled)

    @property
    def curtailed(self) -> bool:
        return any(sample.curtailed for sample in self.readings)

    @property
    def step_volts(self) -> float:
        return abs(self.volts - self.from_volts)

    @property
    def is_clean_step(self) -> bool:
        return self.moves == 1 and not (self.limited or self.curtailed)


@dataclass(frozen=True)
class Recording:
    samples: list[Sample]
    open_circuit: Stay
    descent: list[Stay]
    steps: list[Stay]  # each one move from rest
    still: list[Sample]
    point_s: float  # for each point of a sweep


class CannotTest(Exception):
    """The array or the instrument gives the test nothing to measure. The message says why."""


class CommissioningCore(Controller):
    """A controller that runs the test in place of tracking, and then stays at open circuit."""

    def __init__(self, config: CoreSettings, on_end: Callable[[], object] = lambda: None) -> None:
        """`on_end` is called once there is an outcome, a fault, or readings that do not answer."""
        self._exchanges: list[Exchange] = []
        self._test = _Test(self._exchanges)
        self._on_end = on_end
        super().__init__(config)

    @property
    def outcome(self) -> Recording | CannotTest | None:
        return self._test.outcome

    def restart(self, config: CoreSettings) -> None:
        super().restart(config)
        self._tasks.asked_sweep = self._test

    def restore(self, saved: Mapping[str, Any]) -> None:
        """The response is measured afresh, whatever an earlier run learnt."""
        super().restore({**saved, "response": None})

    def request_sweep(self, *_: object, **__: object) -> None:
        """Ignored, so that a `pvpeak sweep` meanwhile cannot take the test's place."""

    def step(self, sample: Sample) -> Decision:
        self._exchanges.append(Exchange(sample, None))  # the test looks at it during the step
        decision = super().step(sample)
        self._exchanges[-1] = Exchange(sample, decision.setpoint)
        if self.outcome or decision.state is State.FAULT or self.unresponsive:
            self._on_end()
        return decision


class _Test(SweepTask):
    def __init__(self, exchanges: list[Exchange]) -> None:
        super().__init__(points=len(DESCENT))
        self.outcome: Recording | CannotTest | None = None
        self._exchanges = exchanges

    def run(self, estimates: Estimates, at_limit: Callable[[], bool]) -> Probes[Any]:
        try:
            self.outcome = yield from _Procedure(self._exchanges, estimates, at_limit).run()
        except CannotTest as error:
            self.outcome = error
        while True:
            yield None


class _Procedure:
    def __init__(self, exchanges: list[Exchange], estimates: Estimates, at_limit: Callable[[], bool]) -> None:
        self._exchanges = exchanges
        self._estimates = estimates
        self._array = estimates.array
        self._at_limit = at_limit
        self._stays: list[Stay] = []

    def run(self) -> Probes[Recording]:
        top = yield from self._stay(None)
        if top.volts < WAKE_VOLTS * self._array.v_oc:
            raise CannotTest(
                f"the array measures {top.volts:z.2f} V, where {self._array.v_oc:.1f} V is rated. "
                "It is dark, or the array is not connected"
            )
        descent = yield from self._descend(top)
        span_volts = top.volts - descent[-1].volts
        # Clear of both ends, where the light, a limit or the end of the reach would move the voltage.
        upper_volts = top.volts - CLEARANCE * span_volts
        step_volts = min((1 - 2 * CLEARANCE) * span_volts, LARGEST_STEP * top.volts)
        still = yield from self._stay(upper_volts - step_volts, STILL_SAMPLES, STILL_ANSWERS)
        steps = yield from self._time_steps(descent[:-1], upper_volts, step_volts)
        point_s = yield from self._time_points(min(2 * top.volts / SWEEP_POINTS, step_volts / PACED_POINTS))
        samples = [exchange.sample for exchange in self._exchanges]
        return Recording(samples, top, descent, steps, still.settled, point_s)

    @property
    def _now(self) -> float:
        return self._exchanges[-1].sample.t

    def _descend(self, top: Stay) -> Probes[list[Stay]]:
        """Down from open circuit, until 0 V, a limit or the end of the instrument's reach."""
        descent: list[Stay] = []
        slack_volts = WITHIN_REACH * self._array.v_oc
        for share in DESCENT:
            descent.append(lowest := (yield from self._stay(share * top.volts)))
            if lowest.limited or lowest.curtailed or lowest.volts > share * top.volts + 2 * slack_volts:
                break
        if lowest.volts > top.volts - slack_volts and not lowest.limited:
            raise CannotTest(
                "the device overrides its set points, as it does for a full battery or an output limit"
                if lowest.curtailed
                else f"the voltage stayed at {lowest.volts:.1f} V, asked for {share * top.volts:.1f} V"
            )
        if (
            amps := max(stay.amps for stay in descent)
        ) < NO_CURRENT * self._array.i_sc and not lowest.limited:
            raise CannotTest(
                f"the array gives only {amps:z.3f} A, where {self._array.i_sc:.2f} A is rated. "
                "Try again in more light"
            )
        return descent

    def _time_steps(self, earlier: list[Stay], upper_volts: float, step_volts: float) -> Probes[list[Stay]]:
        """Step up and down until, with the earlier ones, there are enough clean steps."""
        steps = [stay for stay in earlier[1:] if stay.is_clean_step]  # a meter may freeze during the first
        for _ in range(MOST_CYCLES):
            in_a_hurry = self._now - self._exchanges[0].sample.t > HURRY_AFTER_S
            if len(steps) >= (TIMED_STEPS / 2 if in_a_hurry else TIMED_STEPS):
                break
            up = yield from self._stay(upper_volts)
            if up.moves > 1:  # a limit may slow the way down, but not both
                step_volts = min(step_volts, _ROOM * up.first_move_volts)
            down = yield from self._stay(upper_volts - step_volts)
            steps += [stay for stay in (up, down) if stay.is_clean_step]
        return steps

    def _time_points(self, step_volts: float) -> Probes[float]:
        """The mean time that a sweep's small steps take."""
        volts, began = self._stays[-1].volts, self._now
        for point in range(1, PACED_POINTS + 1):
            yield volts + point * step_volts
        return (self._now - began) / PACED_POINTS

    def _stay(self, volts: float | None, samples: int = SETTLED_SAMPLES, answers: int = 0) -> Probes[Stay]:
        """Go to a voltage, let its reading come to rest, and stay for so many samples and answers more."""
        exchanges, first, began = self._exchanges, len(self._exchanges) - 1, self._now
        before = self._stays[-1] if self._stays else None
        answer = yield volts
        travel_s, limited = self._now - began, self._at_limit()
        if limited:  # or the core would keep pressing against the limit
            volts = answer.volts
        # The core answers early where it can, by allowing for what the reading still lacks.
        yield volts
        while self._now - self._moved_at(first, before) < self._rest_s and self._now - began < LONGEST_STAY_S:
            yield volts
        moves, moved_at = self._moves(first, before), self._moved_at(first, before)
        rested, rested_at = len(exchanges) - 1, self._now
        while len(exchanges) - rested < samples or answers > 0:
            answers -= 1
            yield volts

        # The core may have moved since: away from a limit, or to test readings that never change.
        until = min((move.t for move in self._moves(first, before) if move.t >= rested_at), default=self._now)
        readings = [each.sample for each in exchanges[first:] if moved_at < each.sample.t <= until]
        stay = Stay(
            setpoint=exchanges[rested - 1].setpoint,
            moved_at=moved_at,
            readings=readings,
            settled=[sample for sample in readings if sample.t >= rested_at],
            travel_s=travel_s,
            first_move_volts=moves[0].volts if moves else 0.0,
            from_volts=before.volts if before else exchanges[first].sample.volts,
            moves=len(moves),
            limited=limited,
        )
        self._stays.append(stay)
        return stay

    @property
    def _rest_s(self) -> float:
        """How long a reading needs to come to rest. Zero while the core, with no response, waits for that."""
        response = self._estimates.response
        return REST_IN_DELAYS * response.delay_s if response else 0.0

    def _moved_at(self, first: int, before: Stay | None) -> float:
        moves = self._moves(first, before)
        return moves[-1].t if moves else self._exchanges[first].sample.t

    def _moves(self, first: int, before: Stay | None) -> list[_Move]:
        """The changes of set point from exchange `first` on."""
        open_volts = self._stays[0].volts if self._stays else 0.0
        exchanges = self._exchanges[first:-1]
        sent = [before.setpoint if before else None, *(exchange.setpoint for exchange in exchanges)]
        levels = [open_volts if setpoint is None else setpoint for setpoint in sent]
        return [
            _Move(exchange.sample.t, abs(later - earlier))
            for exchange, (earlier, later) in zip(exchanges, pairwise(levels), strict=True)
            if abs(later - earlier) > _SAME_SET_POINT * self._array.v_oc
        ]

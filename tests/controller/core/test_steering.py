"""The steering, one reading at a time, at the edges of each rule."""

import numpy as np
import pytest

from controller import Controller, Sample
from controller.core.parts import Estimates
from controller.core.response.setpoint_error import SetPointError
from controller.core.steering import MOST_STEPS_ON_THE_WAY, Steering
from tests.controller.core.rig import guard
from tests.support import make_config


class Steered:
    """A steering, fed as the core feeds it."""

    def __init__(self, offset_volts=0.0, control=None, **limits):
        config = make_config(limits=limits, control=control or {})
        error = SetPointError(config.array.v_oc)
        error.setpoint_for = lambda volts: volts - offset_volts
        self.steering = Steering(config, Estimates.at_first(config.array), error)

    def read(self, volts, amps, wanted, answers=True):
        sample = Sample(0.0, volts, amps)
        self.steering.guard.check(sample)
        self.steering.steer(sample, sample if answers else None, wanted)
        return self.steering.setpoint

    def arrived(self, volts, amps, out_of_reach=False):
        sample = Sample(0.0, volts, amps)
        self.steering.guard.check(sample)
        return self.steering.arrived(sample, out_of_reach)

    def jump(self, volts, amps, wanted):
        self.steering.jump(wanted, Sample(0.0, volts, amps))
        return self.steering.setpoint


# Faults


@pytest.mark.parametrize("offset_volts", [0.0, -1.0])
def test_no_set_point_passes_the_volt_limit(offset_volts):
    assert Steered(offset_volts, volts=33).read(30.0, 8.0, wanted=36.0) == 33
    assert Steered(offset_volts, volts=33).jump(30.0, 8.0, wanted=36.0) == 33


def test_a_controller_told_to_hold_above_the_volt_limit_stops_at_it():
    controller = Controller(make_config(control={"hold": 36}, limits={"volts": 33}))
    assert controller.step(Sample(0.0, 32.0, 0.0)).setpoint == 33


def test_set_points_lie_between_zero_and_the_cold_voc():
    assert Steered().read(30.0, 8.0, wanted=99.0) == make_config().array.cold_v_oc
    assert Steered().read(30.0, 8.0, wanted=-5.0) == Steered(1.0).read(30.0, 8.0, wanted=0.5) == 0
    assert Steered(1.0).read(30.0, 8.0, wanted=20.0) == 19


def test_only_an_answer_opens_the_way_further():
    steered = Steered(amps=5)
    assert steered.read(37.9, 0.0, wanted=10.0, answers=False) is None
    first = steered.read(37.9, 0.0, wanted=10.0)
    assert steered.read(36.8, 2.0, wanted=10.0, answers=False) == first > 35
    assert steered.read(first, 3.0, wanted=10.0) < first


def test_any_reading_that_is_worse_forces_a_further_retreat():
    steered = Steered(amps=5)
    assert steered.read(34.0, 5.1, wanted=30.0, answers=False) is None  # at open circuit already
    held = steered.read(34.0, 4.0, wanted=34.0)
    retreated = steered.read(34.0, 4.9, wanted=30.0, answers=False)
    assert steered.read(34.0, 4.9, wanted=30.0, answers=False) == retreated > held
    assert steered.read(34.0, 4.0, wanted=30.0, answers=False) == retreated
    assert steered.read(35.0, 4.93, wanted=30.0, answers=False) > 35
    assert steered.read(34.0, 4.0, wanted=34.0) == held
    assert steered.read(34.0, 4.9, wanted=30.0, answers=False) == retreated
    assert not steered.arrived(34.2, 4.0)


def test_a_slewed_move_goes_on_between_answers_in_either_direction():
    steered = Steered(control={"max_slew": 10, "period": 0.05})
    way = [steered.read(30.0, 8.0, wanted=28.8, answers=index == 0) for index in range(4)]
    assert way == pytest.approx([29.5, 29.0, 28.8, 28.8])
    assert steered.read(28.8, 8.0, wanted=None) == pytest.approx(29.3)
    assert not steered.arrived(29.3, 8.0)
    assert steered.read(37.9, 0.0, wanted=None) is None
    assert steered.arrived(37.9, 1.0)
    assert Steered(control={"max_slew": 10}).read(30.0, 8.0, wanted=20.0) == 29


def test_a_step_starts_from_the_aim_unless_the_reading_denies_it():
    steered = Steered(control={"max_slew": 10})
    steered.read(30.0, 8.0, wanted=29.0)
    assert steered.read(29.1, 8.0, wanted=20.0) == pytest.approx(28.0)
    assert steered.read(28.3, 8.0, wanted=20.0) == pytest.approx(27.3)
    steered.steering.open_circuit()
    assert steered.read(27.4, 8.0, wanted=20.0, answers=False) is None
    assert steered.read(27.4, 8.0, wanted=20.0) == pytest.approx(26.4)


def test_the_way_to_open_circuit_never_crosses_a_peak_over_the_watt_limit():
    assert Steered(watts=150).read(10.0, 8.0, wanted=None) < 150 / 8


def test_a_jump_is_one_safe_step_and_answers_nothing():
    steered = Steered(amps=5)
    assert steered.jump(37.9, 0.0, wanted=10.0) == guard(amps=5).safe_span(37.9, 0.0)[0]
    assert not steered.arrived(36.0, 3.0)
    assert Steered(amps=5).jump(30.0, 8.0, wanted=10.0) == 30
    assert Steered(watts=150).jump(10.0, 8.0, wanted=30.0) < 150 / 8
    assert steered.jump(30.0, 8.0, wanted=None) is None


def test_a_retreat_starts_from_the_aim_and_not_from_the_noise_of_its_answer():
    retreats = []
    for volts in (34.0, 34.1):
        steered = Steered(amps=5)
        steered.read(34.0, 4.0, wanted=34.0)
        retreats.append(steered.read(volts, 4.9, wanted=30.0))
    assert retreats[0] == retreats[1] > 34


def test_a_new_goal_waits_for_the_answer_to_the_last():
    steered = Steered()
    assert steered.read(30.0, 8.0, wanted=20.0) == steered.read(25.0, 8.0, wanted=10.0, answers=False) == 20
    assert steered.read(20.0, 8.0, wanted=None) is steered.read(30.0, 8.0, wanted=10.0, answers=False) is None


def test_a_further_retreat_starts_from_the_last_one_while_the_reading_trails_it():
    twice, once = Steered(amps=5), Steered(amps=5)
    for steered in (twice, once):
        steered.read(34.0, 4.0, wanted=34.0)
    twice.read(34.0, 4.9, wanted=30.0, answers=False)
    assert twice.read(34.0, 4.93, wanted=30.0, answers=False) > once.read(34.0, 4.93, 30.0, answers=False)


def test_a_jump_from_a_frozen_reading_goes_no_lower_than_the_last_answer_allowed():
    steered = Steered(amps=5)
    steered.read(35.0, 4.5, wanted=35.0)
    assert steered.jump(35.0, 0.0, wanted=10.0) == guard(amps=5).safe_span(35.0, 4.5)[0]


def test_a_jump_may_always_stay_where_it_is():
    assert Steered(watts=150).jump(20.0, 8.0, wanted=20.0) == 20


@pytest.mark.parametrize("volts", [35.9, 36.1])
def test_a_step_toward_a_limit_counts_from_the_higher_of_the_aim_and_the_reading(volts):
    steered = Steered(amps=5)
    steered.read(36.0, 4.8, wanted=36.0)
    assert steered.read(volts, 3.0, wanted=10.0) == guard(amps=5).safe_span(max(volts, 36.0), 3.0)[0]


def test_a_reading_just_beyond_its_noise_does_not_lengthen_a_step_toward_a_limit():
    doubt_volts = 4 * Estimates.at_first(make_config().array).noise_volts
    steps = []
    for volts in (36.0, 36.0 - doubt_volts - 0.01):
        steered = Steered(amps=5)
        steered.read(36.0, 4.8, wanted=36.0)
        steps.append(steered.read(volts, 4.0, wanted=10.0))
    assert steps[1] == pytest.approx(steps[0], abs=0.011)


@pytest.mark.parametrize("answers", [True, False])
def test_the_learnt_error_never_shortens_a_retreat(answers):
    retreats = []
    for offset_volts in (0.0, 1.0):
        steered = Steered(offset_volts, amps=5)
        steered.read(34.0, 4.8, wanted=30.0)
        held = steered.steering.setpoint
        retreats.append(steered.read(held, 4.9, wanted=30.0, answers=answers) - held)
    assert retreats[1] == pytest.approx(retreats[0])
    assert retreats[0] > 0


def test_the_learnt_error_never_lengthens_a_step_toward_a_limit():
    steered = Steered(1.0, amps=5)
    first = steered.read(37.9, 0.0, wanted=10.0)
    assert first == pytest.approx(guard(amps=5).safe_span(37.9, 0.0)[0])
    lowest, _ = guard(amps=5).safe_span(first + 1, 0.0)  # and the load does stand a volt too high
    assert steered.read(first + 1, 0.0, wanted=10.0) == pytest.approx(lowest - 1)


# Arriving


@pytest.mark.parametrize(("volts", "wanted"), [(32.5, 36.0), (0.5, -5.0)])
def test_a_move_beyond_the_range_ends_at_its_edge(volts, wanted):
    steered = Steered(control={"max_slew": 10}, volts=33)
    assert steered.arrived(steered.read(volts, 8.0, wanted), 8.0)


def test_at_the_start_and_after_dropped_work_no_move_is_under_way():
    fresh, dropped = Steered(amps=5), on_the_way_down()
    dropped.steering.open_circuit()
    assert not fresh.steering.stopped_by_limit
    assert fresh.arrived(36.0, 3.0)
    assert dropped.arrived(36.0, 3.0)


def on_the_way_down():
    steered = Steered(amps=5)
    steered.read(37.9, 0.0, wanted=10.0)
    return steered


def test_a_move_ends_at_its_goal_a_limit_or_the_end_of_the_reach():
    steered = Steered(amps=5)
    steered.read(37.9, 0.0, wanted=37.5)
    assert (steered.arrived(37.5, 4.84), steered.steering.stopped_by_limit) == (True, False)
    steered = on_the_way_down()
    assert not steered.arrived(36.0, 3.0)
    assert not steered.arrived(36.0, 0.0)
    assert (steered.arrived(36.0, 3.0, out_of_reach=True), steered.steering.stopped_by_limit) == (True, False)
    assert (steered.arrived(35.0, 4.84), steered.steering.stopped_by_limit) == (True, True)


def test_a_move_up_ends_where_the_current_does():
    steered = Steered(control={"max_slew": 1})
    steered.read(30.0, 8.0, wanted=40.0)
    assert [steered.arrived(37.0, amps) for amps in (0.5, 0.05)] == [False, True]


def test_a_move_down_ends_once_nothing_lower_can_give_more():
    steered = on_the_way_down()
    assert [steered.arrived(volts, 4.0) for volts in (35.0, 30.0, 28.0, 20.0)] == [False, False, True, False]


def test_a_move_that_never_arrives_is_given_up():
    steered = on_the_way_down()
    arrivals = [steered.arrived(36.0, 3.0) for _ in range(2 * MOST_STEPS_ON_THE_WAY)]
    assert np.flatnonzero(arrivals).tolist() == [MOST_STEPS_ON_THE_WAY - 1, 2 * MOST_STEPS_ON_THE_WAY - 1]

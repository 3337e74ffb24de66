"""The limits and the steering, one reading at a time, at the edges of each rule."""

import math

import numpy as np
import pytest

from controller import Controller, Sample
from controller.core.limits import BRIGHTEST_SUNS, GRACE_S, GRACE_SAMPLES, HEADROOM, LimitGuard
from controller.core.parts import Estimates
from controller.core.response.model import Response
from controller.core.response.setpoint_error import SetPointError
from controller.core.steering import MOST_STEPS_ON_THE_WAY, Steering
from pvmodel.array import Conditions
from tests.controller.core.rig import Rig
from tests.support import make_config

HELD = 1 - HEADROOM
ANYWHERE = (0.0, math.inf)


def guard(response=None, modules=1, strings=1, **limits):
    config = make_config(modules, strings, limits=limits)
    estimates = Estimates.at_first(config.array)
    estimates.response = response
    return LimitGuard(config.limits, estimates)


def first_fault(guard, readings, period_s):
    """Its time from the first reading, and its reason."""
    for index, (volts, amps) in enumerate(readings):
        if reason := guard.check(Sample(100 + index * period_s, volts, amps)):
            return index * period_s, reason
    return None


def retreat(volts, *shares, **limit):
    """Where the guard sends the array after readings at these shares of its one limit."""
    ((name, most),), judge = limit.items(), guard(**limit)
    for share in shares:
        judge.check(Sample(0.0, volts, share * most / (volts if name == "watts" else 1)))
    return judge.back_off(volts)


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


def test_a_watt_limit_that_cannot_be_held_latches_the_controller():
    controller = Controller(make_config(limits={"watts": 150}))
    decisions = [controller.step(Sample(0.1 * index, 30.0, 8.0)) for index in range(25)]
    (fault,) = (event for decision in decisions for event in decision.events)
    assert (fault.kind, fault.message) == ("fault", "the limit of 150 W cannot be held: 240 W still flows")
    assert (decisions[-1].state, decisions[-1].setpoint) == ("fault", None)


@pytest.mark.parametrize(
    ("limit", "unit"), [({"amps": 5}, "A"), ({"watts": 150}, "W"), ({"amps": 5.01, "watts": 150}, "W")]
)
@pytest.mark.parametrize(
    ("period_s", "response", "after_s"),
    [(0.25, None, GRACE_S + 0.25), (1.0, None, GRACE_SAMPLES), (0.25, Response(1.0), GRACE_S + 1)],
)
def test_an_overload_must_outlast_both_the_time_and_the_samples(limit, unit, period_s, response, after_s):
    seconds, reason = first_fault(guard(response, **limit), [(30.0, 5.01)] * 50, period_s)
    assert seconds == after_s
    assert f"{unit} cannot be held" in reason


def test_a_reading_at_a_limit_is_within_it_and_starts_the_count_afresh():
    readings = ([(30.0, 6.0)] * GRACE_SAMPLES + [(40.0, 5.0)]) * 5 + [(40.0, 5.0)] * 9
    assert first_fault(guard(volts=40, amps=5, watts=200), readings, 1.0) is None
    assert (
        first_fault(guard(amps=5), readings + [(30.0, 6.0)] * 9, 0.5)[0] == len(readings) / 2 + GRACE_S + 0.5
    )


def test_a_reset_grants_the_grace_time_afresh():
    controller = Controller(make_config(limits={"amps": 5}))
    states = [controller.step(Sample(0.1 * index, 30.0, 8.0)).state for index in range(25)]
    controller.reset()
    assert (states[-1], controller.step(Sample(2.5, 30.0, 8.0)).state) == ("fault", "idle")


def test_each_run_of_unusable_readings_opens_the_circuit():
    rig = Rig(make_config(control={"hold": 30}))
    for _ in range(2):
        assert rig.run(2).steps[-1].watts > 200
        assert rig.run(1, volts=math.nan).steps[-1].decision.setpoint is None


# Retreats


def test_the_array_is_held_within_the_headroom():
    judge = guard(amps=1)
    assert not (judge.at_limit or judge.must_back_off)
    seen = []
    for amps in (0.9, HELD, HELD + 0.005):
        judge.check(Sample(0.0, 35.0, amps))
        seen.append((judge.at_limit, judge.must_back_off))
    assert seen == [(False, False), (True, False), (True, True)]
    assert judge.most_watts_below(20.0) == pytest.approx(20 * HELD)


@pytest.mark.parametrize("limit", [{"amps": 5}, {"watts": 170}])
def test_a_retreat_grows_with_the_excess_and_ends_at_open_circuit(limit):
    slight, at_the_limit, over, further = (retreat(34.0, share, **limit) for share in (0.98, 1, 1.001, 1.1))
    assert 34.05 < slight < 34.2 < at_the_limit < 34.5 < over - 0.3 < further - 1 < 36.5
    assert retreat(34.0, 1.3, **limit) is None


def test_a_retreat_that_falls_short_opens_the_circuit():
    assert retreat(34.0, 1.05, 0.997, amps=5) is None
    assert retreat(34.0, 1.05, 0.992, amps=5) > 34


def test_a_retreat_has_some_length_even_above_the_last_voc():
    assert 39.3 < retreat(39.0, 1.01, amps=5) < 41


def test_left_of_a_peak_too_much_power_opens_the_circuit_since_a_step_up_would_add_more():
    assert retreat(20.0, 1.01, watts=150) is None
    assert 20.1 < retreat(20.0, 1, watts=150) < 20.5 < retreat(20.0, 1, amps=5)
    assert retreat(20.0, 1.01, amps=5) > 20


# Safe steps


@pytest.mark.parametrize("limits", [{}, {"amps": 11.3}, {"watts": 400}])
def test_a_limit_that_the_array_cannot_reach_costs_no_step(limits):
    assert guard(**limits).safe_span(37.0, 1.0) == guard(**limits).safe_span(10.0, 8.6) == ANYWHERE


@pytest.mark.parametrize(("modules", "strings"), [(1, 1), (3, 2)])
@pytest.mark.parametrize(("name", "share"), [("amps", 0.3), ("amps", 1.2), ("watts", 0.3), ("watts", 1.2)])
def test_no_safe_step_passes_a_limit_in_the_brightest_sun_and_few_are_needed(modules, strings, name, share):
    array = make_config(modules, strings).array
    limit = share * (array.i_sc if name == "amps" else array.p_mp)
    curve = array.model().curve(Conditions(BRIGHTEST_SUNS, 25.0), points=2000)
    load = curve.amps if name == "amps" else curve.watts
    steps = []
    for volts, amps in zip(
        curve.volts[load < 0.9 * limit][::20], curve.amps[load < 0.9 * limit][::20], strict=True
    ):
        lowest, highest = guard(None, modules, strings, **{name: limit}).safe_span(volts, amps)
        assert lowest <= volts <= highest
        assert load[(curve.volts >= lowest) & (curve.volts <= highest)].max() <= limit
        steps.append((np.interp(volts, curve.volts, load), np.interp(lowest, curve.volts, load), highest))
    nearest_open_circuit, reached, highest = steps[-1]
    assert (reached - nearest_open_circuit > 0.4 * (limit - nearest_open_circuit), highest) == (
        True,
        math.inf,
    )


def test_left_of_the_peak_the_way_down_is_free_and_the_way_up_ends_at_the_watt_limit():
    assert guard(watts=150).safe_span(10.0, 8.0) == (0.0, pytest.approx(150 / 8, rel=0.02))
    assert guard(watts=20).safe_span(1.0, 0.9)[1] < 20 / 0.9
    assert guard(watts=150).safe_span(10.0, 0.0) == ANYWHERE


def test_the_way_up_is_free_if_no_curve_carries_this_current_as_far_as_the_watt_limit():
    assert guard(watts=330).safe_span(20.0, 8.0)[1] == math.inf
    assert guard(watts=290).safe_span(20.0, 8.0)[1] < 290 / 8


@pytest.mark.parametrize("amps", [11.1, 12.0])
def test_a_step_down_stays_short_near_the_brightest_current_and_beyond_it(amps):
    assert 27 < guard(watts=300).safe_span(27.0, amps)[0] < 28


def test_a_step_lengthens_round_the_knee():
    near_voc, at_the_knee = (
        1 - guard(amps=most).safe_span(30.0, HELD * most - 1)[0] / 30 for most in (2, 10.8)
    )
    assert at_the_knee > 2 * near_voc > 0


def test_the_tighter_of_two_limits_bounds_a_step():
    assert guard(amps=3, watts=200).safe_span(37.0, 1.0) == guard(amps=3).safe_span(37.0, 1.0)
    assert guard(amps=8, watts=200).safe_span(37.0, 1.0) == guard(watts=200).safe_span(37.0, 1.0)


def test_a_point_with_no_limit_in_reach_leaves_no_room_to_dither_at_one():
    judge = guard(watts=150)
    *_, span = (judge.safe_span(*point) for point in ((10, 5), (10, 0), (18, 8.2)))
    assert span == guard(watts=150).safe_span(18, 8.2)


@pytest.mark.parametrize(
    ("limit", "far", "near", "side"),
    [({"amps": 5}, (35, 1), (35, 4.84), 0), ({"watts": 150}, (10, 5), (18, 8.2), 1)],
)
def test_the_last_steps_leave_a_little_room_to_dither_until_a_retreat(limit, far, near, side):
    judge, alone = guard(**limit), guard(**limit).safe_span(*near)[side]
    judge.safe_span(*far)
    assert 0.01 < abs(judge.safe_span(*near)[side] / near[0] - 1) <= 0.0201
    assert [judge.safe_span(*near)[side] == alone for _ in range(2)] == [False, True]
    judge.safe_span(*far)
    judge.check(Sample(0.0, 40.0, 5.0))
    judge.back_off(40.0)
    assert judge.safe_span(*near)[side] == alone


# Set points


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

"""The limits, one reading at a time, at the edges of each rule."""

import math

import numpy as np
import pytest

from controller import Controller, Sample
from controller.core.limits import BRIGHTEST_SUNS, GRACE_S, GRACE_SAMPLES, HEADROOM
from controller.core.response.model import Response
from pvmodel.array import Conditions
from tests.controller.core.rig import Rig, guard
from tests.support import make_config

HELD = 1 - HEADROOM
ANYWHERE = (0.0, math.inf)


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

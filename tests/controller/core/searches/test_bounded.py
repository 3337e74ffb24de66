"""When the default search runs, and what it makes of flicker and of broken cloud."""

import numpy as np
import pytest

from controller.core.parts import Departures, Estimates
from controller.core.searches.bounded.schedule import Outcome, Region, Schedule
from drivers.mock.sources import CurveSource
from pvmodel.curve import Curve
from tests.controller.core.rig import Rig, shadow
from tests.support import make_config

SIDE, NONE = Region.ALL_BELOW, Departures()


def wait_s(outcomes, period_s=0.1, departures=NONE):
    """Until a region is due again, after a look there every 20 s."""
    estimates = Estimates.at_first(make_config().array)
    estimates.period_s = period_s
    schedule, t = Schedule(estimates, 0.0, {}), 0.0
    for outcome in outcomes:
        schedule.learn(t := t + 20, departures, {SIDE: outcome})
    return next(s for s in range(1, 1000) if schedule.paybacks([SIDE], t + s, departures)[SIDE] >= 1)


def test_looks_come_sooner_after_gains_and_later_where_they_are_dear():
    usual = wait_s([Outcome(0.02, 0.1)] * 5)
    assert wait_s([Outcome(0.2, 0.1)] * 5) < usual / 2 < usual * 2 < wait_s([Outcome(0.0, 0.1)] * 5)
    assert wait_s([Outcome(0.02, 0.9)] * 5, period_s=0.9) == pytest.approx(3 * usual, rel=0.15)


def test_a_kind_of_departure_that_has_led_to_nothing_counts_for_less():
    fall = Departures(fall=0.3)
    assert wait_s([Outcome(0.0, 0.15)] * 5, departures=fall) > 5 * wait_s([], departures=fall)


def searches(rig, since):
    return sum(event.kind == "search_done" for step in rig.since(since) for event in step.decision.events)


def test_under_flicker_the_best_voltage_on_average_is_held():
    """One group is shaded for half of every two seconds, so the peak keeps jumping by a ninth."""
    corners = ((0, 1.0), (0.7, 1.0), (1.0, 0.3), (1.7, 0.3))
    swaying = {"light": [[2 * n + s, light] for n in range(91) for s, light in corners]}
    rig = Rig(make_config(3), {"shadow": [shadow(1 / 9) | swaying]}).run(180)
    volts = np.linspace(50, 110, 121)
    mean_watts = np.mean([volts * rig.load.source.curve(t).amps_at(volts) for t in np.arange(0, 2, 0.1)], 0)
    assert np.mean([step.watts for step in rig.since(60)]) > 0.99 * mean_watts.max()
    assert searches(rig, since=60) < 20
    assert len(rig.events("shade")) <= 1
    assert not rig.events("short_circuit") + rig.events("hotspot_risk")


def test_a_shadow_that_comes_and_goes_with_the_beam_is_followed_and_announced_once():
    corners = ((0, 950), (18, 950), (20, 300), (38, 300))
    sky = [[40 * n + s, level] for n in range(7) for s, level in corners]
    chimney = {"x": 0.9, "width": 2.0, "height": 1.0}
    scene = {"irradiance": sky, "diffuse": 280, "obstacle": [chimney]}
    rig = Rig(make_config(6), scene).run(240)
    in_sun, in_cloud = (rig.steps[round(t / rig.period)].volts for t in (215, 235))
    assert in_sun < 0.8 * in_cloud
    sweeping = Rig(make_config(6, control={"search": "sweep"}), scene).run(240)
    assert 1 - rig.efficiency(since=80) < 0.6 * (1 - sweeping.efficiency(since=80))
    assert (len(rig.events("shade")), len(rig.events("shade_cleared"))) == (1, 0)


def test_a_load_bought_to_fit_is_not_opened_again_and_again_in_steady_shade():
    scene = {"irradiance": 950, "shadow": [shadow(falls=0)]}
    rig = Rig(make_config(limits={"watts": 300}), scene, period=0.3).run(500)
    assert not [step for step in rig.since(60) if step.decision.setpoint is None]
    assert rig.efficiency(since=60) > 0.98  # the trial's target for any one scene


def test_a_timed_scan_waits_for_steady_light():
    sky = [[3 * n, 1000 - 200 * (n % 2)] for n in range(20)]
    rig = Rig(make_config(hotspot={"interval": 20}), {"irradiance": sky}).run(58)
    assert "scanning" not in rig.states()
    assert len(rig.run(12).events("scan_done")) == 1


def test_a_curve_that_the_shunt_straightens_in_very_dim_light_is_not_shade():
    volts = np.linspace(0, 30, 50)
    straight = CurveSource(Curve.from_points(volts, 0.2 * (1 - volts / 30)))
    rig = Rig(make_config(), source=straight).run(20)
    assert rig.events("search_done")
    assert not rig.events("shade")

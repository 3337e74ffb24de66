from statistics import median

import pytest

from drivers.mock.sources import CurveSource
from pvmodel.curve import Curve
from pvmodel.files.irradiance import read_irradiance
from tests.controller.core.rig import Rig, shadow
from tests.support import MODULE, make_config

GLOBAL_SEARCHES = ["bounded", "slope-region", "sweep"]


@pytest.mark.parametrize("search", GLOBAL_SEARCHES)
@pytest.mark.parametrize(("modules", "celsius"), [(1, 25), (4, 70), (30, -5), (30, 65)])
def test_the_global_peak_is_found_in_heat_and_on_long_strings(search, modules, celsius):
    scenario = {"temperature": celsius, "shadow": [shadow()]}
    rig = Rig(make_config(modules, control={"search": search}), scenario).run(30)
    assert rig.efficiency(since=25) > 0.99
    assert len(rig.events("shade")) == 1


def test_without_a_search_it_stays_on_the_wrong_hill():
    assert Rig(make_config(control={"search": "none"}), {"shadow": [shadow()]}).run(30).efficiency(25) < 0.5


@pytest.mark.parametrize(("width", "light"), [(1 / 9, 0.2), (1 / 3, 0.6), (2 / 3, 0.3), (8 / 9, 0.5)])
def test_shade_is_announced_once_and_cleared_once(width, light):
    rig = Rig(make_config(3), {"shadow": [shadow(width, light, lifts=40)]}).run(39)
    assert (len(rig.events("shade")), len(rig.events("shade_cleared"))) == (1, 0)
    rig.run(100)
    assert (len(rig.events("shade")), len(rig.events("shade_cleared"))) == (1, 1)
    assert rig.efficiency(since=130) > 0.999


@pytest.mark.parametrize("search", GLOBAL_SEARCHES)
@pytest.mark.parametrize("celsius", [-10, 70])
def test_a_cloud_is_not_shade(search, celsius):
    sky = [[10, 1000], [11, 250], [25, 250], [25.5, 900], [40, 900], [44, 60], [55, 60], [58, 1100]]
    rig = Rig(make_config(6, 2, control={"search": search}), {"irradiance": sky, "temperature": celsius}).run(
        70
    )
    assert not rig.events("shade")


def test_nor_is_the_measured_cloud_to_the_papers_test(shared_data):
    record = read_irradiance(shared_data / "irradiance" / "melpitz-broken-cloud-1s.csv")
    assert (
        not Rig(make_config(6, control={"search": "slope-region"}), record=record).run(1800).events("shade")
    )


def test_a_shadow_that_creeps_is_followed():
    creeping = {"light": 0.25, "centre": [[10, -0.3], [310, 0.2]], "width": 0.4, "edge": 0.05}
    assert Rig(make_config(8), {"shadow": [creeping]}).run(330).efficiency() > 0.98


def test_a_shadow_that_shrinks_behind_the_operating_point_is_noticed():
    """On the shaded groups' peak, the brighter ones can come to win with no sign."""
    shrinking = {"light": 0.45, "centre": [[30, 0.35], [230, -0.25]], "width": 0.7}
    assert Rig(make_config(8), {"shadow": [shrinking]}).run(300).efficiency(since=280) > 0.99


@pytest.mark.parametrize("search", GLOBAL_SEARCHES)
def test_a_converter_that_cannot_reach_the_global_peak_takes_the_best_in_reach(search):
    rig = Rig(make_config(control={"search": search}), {"shadow": [shadow(light=0.4)]}, min_volts=27).run(40)
    curve = rig.load.source.curve(40)
    assert rig.steps[-1].watts > 0.99 * curve.watts[curve.volts >= 27].max()


def test_a_peak_beyond_reach_is_approached_as_far_as_the_device_goes():
    rig = Rig(make_config(), min_volts=33).run(60)
    assert max(step.volts for step in rig.since(30)) < 33.4
    assert not rig.events("shade")


@pytest.mark.parametrize(
    "flaws",
    [
        {"lag_s": 0.2},
        {"offset_volts": 1.0, "offset_amps": -0.1},
        {"noise_volts": 0.2, "noise_amps": 0.03},
        {"noise_volts": 0, "noise_amps": 0},
        {"noise_volts": 0, "noise_amps": 0, "resolution_volts": 0.1, "resolution_amps": 0.02},
        {"period": 2.0},
        {"period": 0.01},
    ],
    ids=str,
)
def test_a_flawed_instrument_still_settles_on_the_peak(flaws):
    rig = Rig(make_config(2), {"shadow": [shadow()]}, **flaws).run(400 * max(flaws.get("period", 0), 0.1))
    tracking = [step for step in rig.steps[-100:] if step.decision.state == "tracking" and step.amps]
    assert median(step.watts / step.peak_watts for step in tracking) > 0.99  # Voc may be read meanwhile


def test_a_module_without_bypass_diodes_is_tracked():
    config = make_config(2, module=MODULE | {"bypass_diodes": 0})
    assert Rig(config, {"shadow": [shadow(0.5)]}).run(30).efficiency(since=20) > 0.99


@pytest.mark.parametrize("search", ["bounded", "slope-region"])
def test_the_top_of_a_cliff_is_held_without_searching_again_and_again(search):
    cliff = Curve.from_points([0, 23.5, 24, 25.3, 37, 38], [1.7, 1.62, 1.55, 0.3, 0.29, 0])
    rig = Rig(make_config(control={"search": search}), source=CurveSource(cliff)).run(20)
    assert len(rig.events("search_done")) == 1
    assert rig.efficiency(since=10) > 0.985


def test_the_papers_slope_rule_raises_a_leaky_cell_once_and_clears_it():
    cell = {"light": 0.1, "shunt_ohms": 2.0, "end": 50}
    rig = Rig(make_config(hotspot={"interval": 15, "rule": "slope"}), {"cell_fault": [cell]}).run(49)
    assert len(rig.events("hotspot_risk")) == 1
    assert len(rig.run(30).events("finding_cleared")) == 1


def test_shade_that_stays_is_not_cleared_for_want_of_a_low_probe():
    steps = Curve.from_points([0, 10, 12, 23, 25, 37.5, 39.6], [1.56, 1.55, 1.3, 1.28, 1.13, 1.11, 0])
    rig = Rig(make_config(), source=CurveSource(steps)).run(400)
    assert (len(rig.events("shade")), len(rig.events("shade_cleared"))) == (1, 0)


def test_a_dim_and_noisy_dawn_is_not_shade(shared_data):
    record = read_irradiance(shared_data / "irradiance" / "sacramento-overcast-b-20111010-60s.csv")
    rig = Rig(make_config(), record=record, period=1.0).run(27_000)
    assert rig.events("search_done")
    assert not rig.events("shade")


@pytest.mark.parametrize("seconds", [5, 20, 60])
@pytest.mark.parametrize(("width", "light"), [(1 / 6, 0.2), (0.4, 0.3)])
def test_a_shadow_that_deepens_slowly_is_not_dismissed_as_a_string_of_clouds(seconds, width, light):
    deepening = shadow(width) | {"light": [[150, 1.0], [150 + seconds, light]]}
    rig = Rig(make_config(10), {"shadow": [deepening]}).run(200 + seconds)
    assert rig.efficiency(since=170 + seconds) > 0.98


def test_light_that_starts_to_rise_during_a_search_is_not_shade():
    for delay in range(8):
        rising = [[10 + delay / 10, 200], [11 + delay / 10, 240], [13 + delay / 10, 340]]
        rig = Rig(make_config(8), {"irradiance": rising}).run(10)
        rig.controller.request_scan()
        assert not rig.run(4).events("shade")


@pytest.mark.parametrize("modules", [1, 3, 8])
def test_rounded_readings_with_no_noise_set_off_no_searches(modules):
    config = make_config(modules)
    counts = {"resolution_volts": 0.003 * config.array.v_oc, "resolution_amps": 0.003 * config.array.i_sc}
    for irradiance in (200, 350, 500):
        run = Rig(config, {"irradiance": irradiance}, noise_volts=0, noise_amps=0, **counts).run(60)
        assert len(run.events("search_done")) <= 2
        assert run.efficiency(since=10) > 0.995


def test_a_slow_instrument_sets_off_no_searches_in_steady_shade():
    rig = Rig(make_config(6), {"shadow": [shadow(falls=0)]}, lag_s=0.3).run(300)
    assert len(rig.events("search_done")) <= 8
    assert rig.efficiency(since=20) > 0.97


def test_shade_on_most_of_one_string_among_several_is_announced():
    rig = Rig(make_config(6, 3), {"shadow": [shadow(0.6, 0.2) | {"strings": [1]}]}).run(20)
    assert len(rig.events("shade")) == 1


@pytest.mark.parametrize("share", [-0.015, 0.01])
def test_a_voltmeter_that_disagrees_with_the_set_point_costs_no_extra_probes(share):
    config = make_config(8)
    rig = Rig(config, {"shadow": [shadow(0.5)]}, offset_volts=share * config.array.v_oc).run(26)
    assert sum(step.decision.state == "searching" for step in rig.since(10)) < 20
    assert rig.efficiency(since=15) > 0.995

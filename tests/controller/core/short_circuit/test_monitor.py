from dataclasses import replace

import pytest

from controller import EventKind, State
from drivers.mock.load import MockLoad
from drivers.mock.scenario import load_scenario
from pvpeak.bench import scenes
from pvpeak.papers.rig import Rig, load_on
from tests.support import make_config

ARRAY = make_config(10).array


def short_of(share, start=15.0):
    return {"line_to_ground": [{"start": start, "place": share}]}


def run(scenario, seconds, period_s=0.1, **tables):
    """Scans come often, so that the monitor has every chance to read Voc."""
    tables = {"hotspot": {"interval": 12}, **tables}
    return Rig.of(ARRAY, load_on(ARRAY, scenario), period_s, **tables).run_until(seconds)


def alarms(rig):
    return [event for _, event in rig.events if event.kind is EventKind.SHORT_CIRCUIT]


@pytest.mark.parametrize(("share", "period_s"), [(0.1, 0.1), (0.3, 0.1), (0.7, 0.1), (0.3, 0.5), (0.7, 0.5)])
def test_a_slow_instrument_warns_once_and_goes_on_tracking(share, period_s):
    rig = run(short_of(share, start=35), 150, period_s, hotspot={"interval": 30})
    (alarm,) = alarms(rig)
    assert alarm.details["method"] == "operating_voltage"
    assert "does not clear" in alarm.message
    assert rig.first(EventKind.FAULT) is None


@pytest.mark.parametrize("period_s", [0.0005, 0.001, 0.002])
def test_a_fast_instrument_warns_within_25_milliseconds(period_s):
    t, alarm = run(short_of(0.2, start=0.8), 0.9, period_s).first(EventKind.SHORT_CIRCUIT)
    assert alarm.details["method"] == "skewness"
    assert 0.8 <= t < 0.825


def test_a_fault_is_latched_only_if_the_settings_ask():
    latched, off = (run(short_of(0.3), 60, short_circuit={"action": action}) for action in ("fault", "off"))
    assert latched.moments[-1].state is State.FAULT
    assert latched.moments[-1].amps == pytest.approx(0)
    assert off.moments[-1].state is not State.FAULT
    assert not alarms(off)


@pytest.mark.parametrize("light", [0.01, 0.1, 0.6])
@pytest.mark.parametrize("width", [0.1, 0.4, 0.9])
def test_shade_that_lowers_the_operating_voltage_is_no_short_circuit(light, width):
    shadow = {"light": [[15, 1], [15.1, light], [45, light], [46, 1]], "centre": 0.5, "width": width}
    assert not alarms(run({"shadow": [shadow]}, 75))


def test_a_fast_instrument_takes_neither_quick_shade_nor_its_own_search_for_a_fault():
    shadow = {"light": [[0.8, 1], [0.9, 0.1], [1.6, 0.1], [1.7, 1]], "centre": 0.3, "width": 0.4}
    assert not alarms(run({"shadow": [shadow]}, 2.5, 0.001, hotspot={"interval": 0.6}))


@pytest.mark.parametrize(
    "scenario",
    [
        {"temperature": [[15, 5], [75, 75]]},
        {"irradiance": [[15, 1000], [15.1, 100], [40, 100], [40.1, 1000]]},
        {"irradiance": [[15, 1000], [15.1, 0], [16, 0], [16.1, 1000]]},
    ],
)
def test_heat_cloud_and_a_moment_of_darkness_are_no_short_circuit(scenario):
    assert not alarms(run(scenario, 100))


def test_an_array_that_warmed_while_the_link_was_down_is_no_short_circuit():
    rig = run({"temperature": [[20, 20], [320, 55]]}, 20)
    rig.controller.restart(make_config(10, hotspot={"interval": 12}))
    rig.loop.load.hold(None)
    rig.loop.samples *= 16  # five minutes pass unseen
    assert not alarms(rig.run_until(380))


def test_a_day_from_dark_to_dark_raises_no_alarm():
    assert not alarms(run(load_scenario("day"), 43_200, 4.0, hotspot={"interval": 600}))


def test_moving_shadows_under_measured_cloud_raise_no_alarm(shared_data):
    case = replace(scenes.shadows_case("test", shared_data, cloudy=True), period_s=0.25)
    rig = Rig.of(case.told, MockLoad(case.source(), case.flaws()), case.period_s, hotspot={"interval": 60})
    assert not alarms(rig.run_until(case.scenario.duration))


@pytest.mark.parametrize("period_s", [0.1, 0.5])
def test_a_settled_drop_is_judged_without_waiting_for_a_scan(period_s):
    assert alarms(run(short_of(0.1, start=20), 50, period_s, hotspot={"interval": 0}))


def kinds_found(rig):
    return [finding["kind"] for finding in rig.controller.findings]


def test_a_short_circuit_is_an_active_finding_until_the_voltage_is_back():
    rig = run({"line_to_ground": [{"start": 15, "end": 80, "place": 0.3}]}, 79)
    assert "short_circuit" in kinds_found(rig)
    assert alarms(rig)[0].details["kind"] == "short_circuit"
    t, cleared = rig.run_until(110).first(EventKind.FINDING_CLEARED)
    assert (t > 80, cleared.details["kind"]) == (True, "short_circuit")
    assert "short_circuit" not in kinds_found(rig)


def test_a_shorted_array_that_cools_past_its_earlier_voc_keeps_the_finding():
    rig = run(short_of(0.1) | {"temperature": [[60, 60], [120, -10]]}, 160)
    assert max(moment.volts for moment in rig.moments[-300:]) > rig.moments[0].volts
    assert "short_circuit" in kinds_found(rig)

"""Readings that stop answering are a failure. Darkness, coarse steps, curtailment and reach are not."""

import math

import pytest

from pvpeak.bench.instruments import INSTRUMENTS
from tests.controller.core.rig import Rig, shadow
from tests.support import make_config


def frozen(rig, seconds=math.inf):
    rig.load.freeze(rig.t - rig.period, seconds)
    return rig


@pytest.mark.parametrize("kind", INSTRUMENTS)
@pytest.mark.parametrize("at_s", [0.5, 1.3, 4, 40])
def test_frozen_readings_stop_the_power_within_20_s_and_pass_no_limit(kind, at_s):
    rig = frozen(Rig.on(kind, make_config(limits={"watts": 150})).run(at_s)).run(20)
    [event] = rig.events("unresponsive")
    assert "old numbers" in event.message
    assert rig.controller.unresponsive == event.message
    assert next(step for step in rig.steps if event in step.decision.events).decision.setpoint is None
    assert rig.run(60).highest("watts") <= 150


@pytest.mark.parametrize("kind", ["quick", "averaging"])
def test_tracking_resumes_when_they_move_again(kind):
    rig = frozen(Rig.on(kind, make_config(2)).run(30), 40).run(30)
    assert rig.controller.unresponsive
    assert rig.run(60).controller.unresponsive is None
    assert rig.efficiency(since=100) > 0.99


def test_readings_that_freeze_over_a_limit_latch_a_fault():
    rig = Rig(make_config(limits={"watts": 150})).run(10).run(5, volts=35.0, amps=4.5)
    assert (rig.controller.state, rig.steps[-1].decision.setpoint) == ("fault", None)


def test_a_held_voltage_is_checked_too():
    rig = frozen(Rig.on("bench", make_config(control={"hold": 25})).run(30)).run(20)
    assert rig.controller.unresponsive


def test_a_voc_that_froze_under_a_cloud_is_not_stepped_below_in_the_sun():
    sky = {"irradiance": [[29, 250], [30, 1000]]}
    rig = Rig.on("averaging", make_config(limits={"watts": 100}), sky).run(0.15)
    assert frozen(rig).run(150).highest("watts") <= 100
    assert rig.controller.unresponsive


def test_frozen_volts_are_noticed_though_a_limit_keeps_opening_the_circuit():
    rig = Rig(make_config(limits={"watts": 150}), {"irradiance": [[11, 500], [11.1, 1000]]}).run(10)
    assert rig.run(20, volts=rig.steps[-1].volts).controller.unresponsive
    assert max(step.watts for step in rig.run(30, volts=rig.steps[99].volts).since(30)) < 1


def test_frozen_volts_with_live_amps_are_a_failure():
    rig = Rig(make_config()).run(10)
    assert rig.run(20, volts=rig.steps[-1].volts).controller.unresponsive


@pytest.mark.parametrize(
    ("scenario", "flaws", "readings"),
    [
        ({"irradiance": [[20, 800], [25, 0]]}, {}, {}),
        ({"irradiance": 0}, {}, {}),
        ({}, {"resolution_volts": 0.5, "resolution_amps": 0.1}, {}),
        (
            {"shadow": [shadow(2 / 3)]},
            {"min_volts": 33.0, "resolution_volts": 0.05, "resolution_amps": 0.02},
            {},
        ),
        ({}, {}, {"volts": 36.0, "amps": 1.0, "curtailed": True}),
    ],
    ids=["dusk", "night", "coarse steps", "the end of its reach", "curtailment"],
)
def test_a_noiseless_instrument_that_stands_still_for_a_reason_is_believed(scenario, flaws, readings):
    rig = Rig(make_config(), scenario, noise_volts=0, noise_amps=0, **flaws).run(10).run(100, **readings)
    assert not rig.events("unresponsive")


@pytest.mark.parametrize("offset_amps", [0, -0.03])
def test_readings_that_freeze_at_dusk_do_not_hold_the_load_on(offset_amps):
    rig = frozen(Rig(make_config(), {"irradiance": 12}, offset_amps=offset_amps).run(40))
    assert rig.steps[-1].decision.state == "tracking"
    assert rig.run(20).controller.unresponsive
    assert rig.steps[-1].decision.setpoint is None


def test_volts_that_froze_at_a_limit_are_not_taken_for_voc_once_the_current_stops():
    rig = Rig(make_config(limits={"watts": 150})).run(10)
    last = rig.steps[-1]
    rig.run(20, volts=last.volts, amps=last.amps).run(60, volts=last.volts)
    assert rig.controller.unresponsive
    assert rig.highest("watts") <= 150


LOW_V_OC = {"line_to_ground": [{"place": 1 / 3}]}


@pytest.mark.parametrize(
    ("tables", "sweeps"),
    [({"limits": {"amps": 5}}, False), ({"control": {"hold": 20}}, False), ({}, True)],
    ids=["near a limit", "held", "sweeping"],
)
def test_readings_that_freeze_at_a_low_voc_leave_the_circuit_open_until_they_move(tables, sweeps):
    rig = Rig.on("bench", make_config(**tables), LOW_V_OC)
    if sweeps:
        rig.controller.request_sweep(100)
    rig.run(30, volts=25.2, amps=0.0)
    assert max(step.watts for step in rig.steps) > 20
    assert max(step.watts for step in rig.since(15)) < 0.01
    assert max(step.watts for step in rig.run(20).since(30)) > 80


def test_a_voltage_held_above_a_frozen_dawn_draws_nothing_when_the_sun_comes():
    rig = Rig(make_config(control={"hold": 30}), {"irradiance": [[10, 0], [20, 1000]]})
    assert rig.run(30, volts=25.0, amps=0.0).highest("watts") < 0.01
    assert rig.run(10).steps[-1].watts > 200


def test_a_low_voc_that_is_steady_to_the_last_digit_can_still_be_swept():
    rig = Rig(make_config(control={"hold": 30}), LOW_V_OC, noise_volts=0, noise_amps=0).run(20)
    assert max(rig.sweep().curve.watts) > 150


def test_a_charger_that_cannot_draw_below_its_battery_is_believed():
    rig = Rig(make_config(), LOW_V_OC, noise_volts=0, noise_amps=0, min_volts=28.0).run(100)
    assert not rig.events("unresponsive")

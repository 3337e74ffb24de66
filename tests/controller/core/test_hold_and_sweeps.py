"""A held voltage, and the directions and reasons of a sweep."""

import numpy as np
import pytest

from tests.controller.core.rig import Rig, shadow
from tests.support import make_config


def test_a_held_voltage_is_left_only_for_a_sweep():
    config = make_config(control={"hold": 25}, hotspot={"interval": 10})
    rig = Rig(config, {"shadow": [shadow()]}).run(60)
    assert [step.volts for step in rig.since(5)] == pytest.approx([25] * 550, abs=0.1)
    assert not rig.events("search_done") + rig.events("scan_done")
    assert not rig.sweep().curve.partial
    assert rig.run(2).steps[-1].volts == pytest.approx(25, abs=0.1)


def test_open_circuit_can_be_held():
    rig = Rig(make_config(control={"hold": "open-circuit"})).run(20)
    assert {step.decision.setpoint for step in rig.steps} == {None}
    assert not rig.sweep().curve.partial
    assert rig.run(2).steps[-1].amps == 0


@pytest.mark.parametrize("kind", ["quick", "averaging"])
def test_limits_outrank_a_held_voltage(kind):
    rig = Rig.on(kind, make_config(control={"hold": 25}, limits={"watts": 150})).run(60)
    assert 135 < max(step.watts for step in rig.steps) <= 150


@pytest.mark.parametrize(("direction", "signs"), [("forward", [1]), ("reverse", [-1]), ("both", [-1, 1])])
def test_a_sweep_runs_in_the_direction_asked(direction, signs):
    done = Rig(make_config()).run(5).sweep(20, direction=direction)
    in_time = done.curve.volts[np.argsort(done.details["seconds"])]
    moves = np.diff(in_time)
    assert list(dict.fromkeys(np.sign(moves[abs(moves) > 0.5]))) == signs
    assert len(done.curve) == 20 * len(signs)


def test_a_sweep_says_how_far_the_light_moved():
    steady = Rig(make_config()).run(5).sweep()
    fading = Rig(make_config(), {"irradiance": [[5, 1000], [8, 800]]}).run(5).sweep()
    assert (steady.details["drift"], fading.details["drift"]) == pytest.approx((0, -0.2), abs=0.02)


@pytest.mark.parametrize(
    ("tables", "flaws", "reason"),
    [({"limits": {"amps": 4}}, {}, "a limit"), ({}, {"min_volts": 20.0}, "could only reach from 20.0 V")],
)
def test_a_sweep_that_stops_short_gives_the_true_reason(tables, flaws, reason):
    details = Rig(make_config(**tables), **flaws).run(5).sweep().details
    assert reason in details["stopped"]
    assert details["limited"] == bool(tables)


def sweeps(rig, count):
    for _ in range(count):
        rig.sweep(60)
        rig.run(10)
    return rig


WEAK_CELL = {"cell_fault": [{"light": 0.35, "shunt_ohms": 3.5}]}


@pytest.mark.parametrize(("action", "is_spared"), [("warn", False), ("avoid", True)])
def test_two_sweeps_of_a_held_array_raise_a_finding_and_two_clear_it(action, is_spared):
    config = make_config(control={"hold": 20}, hotspot={"action": action})
    rig = sweeps(Rig(config, WEAK_CELL).run(3), 1)
    assert not rig.controller.findings
    assert len(sweeps(rig, 1).events("hotspot_risk")) == 1
    assert (rig.steps[-1].volts > 30) is is_spared

    mended = Rig(config)
    mended.controller.restore(rig.controller.save())
    assert len(sweeps(mended.run(3), 2).events("finding_cleared")) == 1
    assert mended.steps[-1].volts == pytest.approx(20, abs=0.1)


def test_one_way_sweeps_in_fading_light_raise_nothing():
    fading = {"irradiance": [[3, 1000], [9, 850], [12, 1000], [15.4, 1000], [21.4, 850]]}
    rig = Rig(make_config(control={"hold": 20}), fading).run(3)
    for _ in range(2):
        assert rig.sweep(60, direction="forward").details["drift"] < -0.1
        rig.run(6)
    assert not rig.controller.findings

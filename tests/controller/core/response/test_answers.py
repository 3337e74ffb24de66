"""Searches, scans, sweeps and limits on instruments whose readings are old or averaged."""

from dataclasses import replace

import numpy as np
import pytest

from controller import Sample
from pvpeak.bench.instruments import INSTRUMENTS
from tests.controller.core.rig import Rig, shadow
from tests.support import make_config

KINDS = [*INSTRUMENTS, *(f"random {number}" for number in range(6))]


def distances_from_the_truth(rig, curve):
    """Of each point, as a share of Voc and Isc."""
    truth = rig.load.source.curve(rig.t)
    volts = np.linspace(0, truth.volts[-1], 4000)
    amps = np.interp(volts, truth.volts, truth.amps)
    return np.hypot((curve.volts[:, None] - volts) / volts[-1], (curve.amps[:, None] - amps) / amps[0]).min(
        axis=1
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_sweep_from_cold_is_whole_and_every_point_lies_on_the_curve(kind):
    rig = Rig.on(kind, make_config(2), {"shadow": [shadow(falls=-2)]})
    done = rig.sweep()
    assert (len(done.curve), done.curve.partial, done.details["stopped"]) == (30, False, None)
    assert distances_from_the_truth(rig, done.curve).max() < 0.01


@pytest.mark.parametrize("kind", ["bench", "sluggish", "averaging"])
def test_so_it_does_when_the_amps_are_read_before_the_volts(kind):
    rig = Rig.on(kind, make_config(2), {"shadow": [shadow(falls=-2)]}, query_gap_s=-0.03).run(30)
    assert distances_from_the_truth(rig, rig.sweep().curve).max() < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_voc_is_not_taken_from_a_result_older_than_its_amps(seed):
    """That reads as a fall of Voc, and so as a short circuit."""
    rig = Rig.on("bench", make_config(4, hotspot={"interval": 5}), seed=str(seed)).run(10)
    estimates, v_oc = rig.controller._estimates, rig.load.source.open_circuit_volts(0)
    for _ in range(1000):
        rig.step()
        assert estimates.v_oc == pytest.approx(v_oc, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_shade_is_found(kind):
    rig = Rig.on(kind, make_config(2), {"shadow": [shadow(falls=40)]}).run(100)
    assert np.median([step.watts / step.peak_watts for step in rig.since(90)]) > 0.99


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("key", "limit"), [("watts", 200), ("amps", 4)])
def test_no_step_passes_a_limit_before_or_after_the_response_is_known(kind, key, limit):
    rig = Rig.on(kind, make_config(limits={key: limit}), freeze_s=1.1)
    rig.load.read(0.0)
    rig.load.switch_on(0.0)
    rig.run(60)
    assert np.median([getattr(step, key) for step in rig.since(45)]) > 0.8 * limit
    rig.sweep()
    assert rig.highest(key) <= limit
    assert rig.controller.state != "fault"


@pytest.mark.parametrize("kind", INSTRUMENTS)
def test_a_burst_of_sun_is_backed_off_from_with_no_fault(kind):
    rig = Rig.on(kind, make_config(limits={"watts": 150}), {"irradiance": [[40, 400], [40.5, 1100]]}).run(80)
    assert sum(step.watts > 150 for step in rig.steps) * rig.period < 2
    assert rig.efficiency(since=50) * rig.steps[-1].peak_watts > 0.8 * 150


def test_a_reading_from_before_the_move_is_no_answer():
    rig = Rig(make_config()).run(10)
    rig.controller.request_sweep(10)
    old = None
    for index in range(200):  # a meter that renews every fifth sample
        new = rig.load.read(t := 10 + 0.1 * index)
        old = new if index % 5 == 0 else old
        decision = rig.controller.step(Sample(t, *old))
        rig.load.hold(decision.setpoint)
        if done := [event for event in decision.events if event.kind == "sweep_done"]:
            assert len(set(np.round(done[0].curve.volts))) == 10
            return
    raise AssertionError("the sweep never ended")


@pytest.mark.parametrize("kind", ["quick", "averaging"])
@pytest.mark.parametrize("stuck_s", [3, 30])
def test_a_load_that_was_stuck_teaches_no_offset_that_passes_a_limit(kind, stuck_s):
    rig = Rig.on(kind, make_config(limits={"amps": 4}, hotspot={"interval": 10})).run(20)
    rig.load.hold = lambda volts: None
    rig.run(stuck_s)
    del rig.load.hold
    rig.run(5).steps[:] = [step._replace(amps=0) for step in rig.steps]  # it may have jumped as it came free
    assert rig.run(90).highest("amps") <= 4
    assert np.median([step.amps for step in rig.steps[-100:]]) > 3.5


def test_after_a_restart_old_volts_beside_new_amps_are_not_taken_for_open_circuit():
    rig = Rig.on("bench", make_config(limits={"amps": 4})).run(30)
    loaded_volts = rig.steps[-1].volts
    rig.load.hold(None)
    rig.controller.restart(make_config(limits={"amps": 4}))
    rig.step(volts=loaded_volts, amps=0.0)
    assert rig.run(10).highest("amps") <= 4


def test_a_sweep_ends_though_the_ammeter_stays_a_little_off_zero():
    for offset_amps in (0.03, 0.05, 0.08):
        rig = Rig.on("sluggish", make_config()).run(30)
        rig.load.flaws = replace(rig.load.flaws, noise_volts=0, noise_amps=0, offset_amps=offset_amps)
        assert not rig.sweep(10).curve.partial

import pytest
from transitions import MachineError

import controller
from controller import Controller, EventKind, Sample, State
from controller.core.states import TRANSITIONS, StateMachine, Trigger, diagram
from tests.controller.core.rig import Rig, shadow
from tests.controller.diagnosis.support import curve_report
from tests.support import ROOT, make_config


def test_the_public_names_stay():
    assert {"Controller", "Decision", "Event", "EventKind", "Sample", "State", "load_config"} <= set(
        controller.__all__
    )
    assert all(getattr(controller, name) for name in controller.__all__)
    assert {"idle", "tracking", "suspect", "searching", "scanning", "fault"} <= set(State)
    kinds = {"shade", "shade_cleared", "search_done", "scan_done", "hotspot_risk", "short_circuit", "fault"}
    assert kinds <= set(EventKind)


def test_the_diagram_in_the_docs_is_the_table():
    assert diagram() in (ROOT / "docs" / "architecture.md").read_text()


def test_a_move_outside_the_table_is_refused():
    with pytest.raises(MachineError):
        StateMachine().fire(Trigger.DONE)


def test_only_a_reset_leaves_fault():
    assert [trigger for sources, trigger, _ in TRANSITIONS if State.FAULT in sources] == [Trigger.RESET]


@pytest.mark.parametrize("search", ["bounded", "slope-region"])
def test_shade_is_suspected_searched_and_then_tracked(search):
    rig = Rig(make_config(2, control={"search": search}), {"shadow": [shadow()]}).run(20)
    states = [step.decision.state for step in rig.since(9)]
    assert list(dict.fromkeys(states)) == ["tracking", "suspect", "searching"]
    assert states[-1] == "tracking"


def test_the_scan_comes_round_on_its_interval_and_keeps_its_curve():
    rig = Rig(make_config(hotspot={"interval": 20})).run(70)
    scans = rig.events("scan_done")
    assert len(scans) == 3
    assert scans[0].curve.peak_watts == pytest.approx(250, rel=0.01)


def test_an_interval_of_zero_scans_only_when_asked():
    rig = Rig(make_config(hotspot={"interval": 0}), period=1.0).run(1500)
    assert not rig.events("scan_done")
    rig.controller.request_scan()
    assert len(rig.run(200).events("scan_done")) == 1


def test_a_fault_holds_open_circuit_through_every_request_until_reset():
    rig = Rig(make_config()).run(5)
    rig.controller.trip("the door is open")
    rig.controller.request_scan()
    rig.controller.request_sweep(20)
    rig.controller.restart(make_config(2))
    rig.run(30)
    assert {(step.decision.state, step.decision.setpoint) for step in rig.since(5)} == {("fault", None)}
    assert [event.message for event in rig.events("fault")] == ["the door is open"]
    rig.controller.restart(make_config())
    rig.controller.reset()
    assert rig.run(15).efficiency(since=45) > 0.99


@pytest.mark.parametrize("points", [2, 3, 40, 41])
def test_a_sweep_has_the_points_asked_for_and_tracking_resumes(points):
    rig = Rig(make_config()).run(5)
    rig.controller.request_sweep(points)
    (done,) = rig.run(10).events("sweep_done")
    assert (len(done.curve), done.curve.partial) == (points, False)
    assert done.curve.volts[-1] == pytest.approx(37.9, abs=0.1)
    assert done.curve.amps[0] == pytest.approx(8.62, abs=0.02)
    assert rig.efficiency(since=11) > 0.999


def test_a_restart_drops_an_unfinished_search():
    rig = Rig(make_config(control={"search": "sweep"})).run(2)
    assert rig.controller.state == "searching"
    rig.controller.restart(make_config(control={"search": "sweep"}))
    rig.load.hold(None)
    assert not rig.run(4).events("search_done")
    assert rig.run(4).events("search_done")[0].details["watts"] == pytest.approx(250, rel=0.01)


def test_nothing_is_probed_while_the_device_curtails():
    rig = Rig(make_config(hotspot={"interval": 10})).run(5)
    rig.run(60, volts=36.5, amps=2.0, curtailed=True)
    assert rig.states(since=5) == {"tracking"}
    assert rig.run(20).efficiency(since=70) > 0.95


def test_the_first_sample_in_sun_starts_a_search():
    decision = Controller(make_config()).step(Sample(t=0.0, volts=37.6, amps=0.0))
    assert decision.state == "searching"
    assert 20 < decision.setpoint < 37.6


def test_light_that_fades_during_a_sweep_raises_no_finding():
    config = make_config()
    rig = Rig(config, {"irradiance": [[1, 1000], [5, 600]]})
    rig.controller.request_sweep(60)
    (done,) = rig.run(10).events("sweep_done")
    report = curve_report(done.curve, config.array)
    assert report["findings"] == []
    assert 37.0 < report["v_oc"] < 38.0  # 37.1 V at 600 W/m2, and 37.9 V at 1000

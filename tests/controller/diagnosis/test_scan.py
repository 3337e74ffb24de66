"""The scan, through the whole controller."""

import json
from itertools import pairwise

import numpy as np
import pytest

from controller.diagnosis.curve.context import Context
from controller.diagnosis.curve.diagnose import diagnose_in_pieces
from controller.diagnosis.curve.work import finish
from drivers.mock.sources import CurveSource
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.scatter import Noise
from tests.controller.core.rig import Rig, shadow
from tests.controller.diagnosis.support import WEAK_CELL, array_of, sweep
from tests.support import make_config

CELL = {"light": WEAK_CELL.light, "shunt_ohms": WEAK_CELL.shunt_ohms}


def rig(scenario=None, modules=3, interval=10, action="warn", control=None, **options):
    config = make_config(modules, hotspot={"interval": interval, "action": action}, control=control or {})
    return Rig(config, scenario, **options)


def scan_cost(run):
    """In periods of peak power, for each scan."""
    scanning = [now for before, now in pairwise(run.steps) if before.decision.state == "scanning"]
    return sum(1 - step.watts / step.peak_watts for step in scanning) / len(run.events("scan_done"))


def active(run):
    return [[finding["kind"] for finding in scan.details["findings"]] for scan in run.events("scan_done")]


def test_a_hotspot_is_confirmed_raised_once_and_cleared():
    run = rig({"cell_fault": [CELL | {"end": 70.0}]}).run(110)
    [raised], [cleared] = run.events("hotspot_risk"), run.events("finding_cleared")
    assert active(run)[:3] == [[], ["hotspot_risk"], ["hotspot_risk"]]
    assert active(run)[-1] == []
    assert raised.details["kind"] == cleared.details["kind"] == "hotspot_risk"
    assert json.dumps(dict(raised.details))
    assert not run.events("finding")


def test_a_suspicion_is_checked_soon_and_not_a_whole_interval_later():
    run = rig({"cell_fault": [CELL]}, interval=600).run(3)
    run.controller.request_scan()
    assert len(run.run(50).events("hotspot_risk")) == 1


def test_a_fault_seen_by_one_scan_is_not_raised():
    run = rig({"cell_fault": [CELL | {"end": 24.0}]}).run(60)
    assert len(run.events("scan_done")[0].curve) > 15  # it looked closely
    assert not run.events("hotspot_risk") + run.events("finding_cleared")


def test_a_passing_shadow_or_dim_spell_does_not_clear_a_hotspot():
    dim = [[0, 1000], [95, 1000], [96, 100]]
    run = rig(
        {
            "cell_fault": [CELL],
            "shadow": [shadow(light=0.5, falls=45, lifts=90) | {"centre": 0.8}],
            "irradiance": dim,
        }
    )
    run.run(130)
    assert len(run.events("hotspot_risk")) == 1
    assert "hotspot_risk" not in [event.details["kind"] for event in run.events("finding_cleared")]


def test_shade_is_a_finding_but_no_hotspot():
    run = rig({"shadow": [shadow(falls=1, lifts=45)]}).run(70)
    assert [event.details["kind"] for event in run.events("finding")] == ["steps"]
    assert [event.details["kind"] for event in run.events("finding_cleared")] == ["steps"]
    assert not run.events("hotspot_risk")


def test_a_slope_that_ends_in_a_sheer_drop_is_no_hotspot():
    """As when a curve that stopped short of open circuit is replayed. No cells make so steep a knee."""
    volts = [0, 10, 11, 16.2, 17, 21.6, 22.4, 23.8, 25.1, 25.7]
    amps = [2.2, 2.1, 1.8, 1.75, 0.91, 0.9, 0.82, 0.64, 0.56, 0.49]
    source = CurveSource(Curve.from_points(volts, amps))
    run = rig(source=source, modules=1).run(90)
    assert active(run)[-1] == ["steps"]
    assert not run.events("hotspot_risk")


def test_a_short_foot_at_open_circuit_is_no_step():
    """As when a tracer's last point, which lay past Voc, is replayed."""
    curve = sweep(array_of(), 200, noise=0, span=(0, 0.995))
    footed = Curve(np.append(curve.volts, curve.volts[-1] + 0.7), np.append(curve.amps, 0.0))
    context, noise = Context(array_of()), Noise(0.02, 0.004)
    assert not finish(diagnose_in_pieces(footed, context, noise)).notches
    nearly_dark_group = sweep(array_of(), 200, noise=0, suns=[1, 1, 0.04])
    assert finish(diagnose_in_pieces(nearly_dark_group, context, noise)).notches


@pytest.mark.parametrize(
    ("kind", "module"),
    [("series_resistance", {"resistance_series": 1.0}), ("shunt", {"resistance_shunt": 18.0})],
)
def test_the_scan_finds_what_analyze_finds(kind, module):
    source = CurveSource(sweep(array_of(3), 1000, noise=0, module=module))
    assert [event.details["kind"] for event in rig(source=source).run(35).events("finding")] == [kind]


@pytest.fixture
def in_any_light(monkeypatch):
    """Timed scans wait for steady light, which can end just as one begins."""
    monkeypatch.setattr("controller.core.scan_timer.STEADY_S", -1.0)
    monkeypatch.setattr("controller.core.scan_timer.STEADY_PROBES", -1)


@pytest.mark.parametrize(
    ("scenario", "most_periods"),
    [
        ({}, 2.3),
        ({"irradiance": 50}, 0.6),
        ({"irradiance": [[0, 300], [9, 300], [16, 1000]]}, 0.3),
        ({"shadow": [shadow(falls=1)]}, 10),
    ],
)
def test_a_scan_spends_little_where_there_is_little_doubt(scenario, most_periods, in_any_light):
    run = rig(scenario).run(18)
    assert len(run.events("scan_done")) == 1
    assert scan_cost(run) < most_periods


def test_the_stored_curve_is_true_and_says_that_it_is_partial():
    curve = rig().run(15).events("scan_done")[0].curve
    truth = array_of(3).model().curve(Conditions())
    assert curve.partial
    assert curve.amps == pytest.approx(truth.amps_at(curve.volts), abs=0.15)


def test_slowly_changing_light_is_allowed_for():
    rising = {"irradiance": [[0, 700], [60, 850]]}
    assert rig(rising | {"cell_fault": [CELL]}).run(50).events("hotspot_risk")
    assert active(rig(rising).run(40)) == [[], [], []]


def test_flickering_cloud_and_a_moving_shadow_raise_no_hotspot(in_any_light):
    seconds = np.arange(121.0)
    cloud = seconds, 800 + np.random.default_rng(0).normal(0, 15, 121).cumsum()
    crossing = {"light": 0.3, "width": 0.4, "edge": 0.3, "centre": [[0, -0.4], [120, 1.4]]}
    run = rig({"shadow": [crossing]}, interval=3, record=cloud).run(120)
    assert len(run.events("scan_done")) > 10
    assert not run.events("hotspot_risk")


@pytest.mark.parametrize("flaw", [{"lag_s": 0.08}, {"min_volts": 50.0}, {"control": {"max_slew": 100}}])
def test_a_slow_instrument_or_one_of_short_reach_still_finds_it(flaw):
    assert rig({"cell_fault": [CELL]}, **flaw).run(60).events("hotspot_risk")


def test_avoid_spares_the_cell_and_reports_the_cost_until_the_fault_goes():
    run = rig({"cell_fault": [CELL | {"end": 55.0}]}, action="avoid").run(45)
    held = sorted(run.steps[-50:], key=lambda step: step.volts)[25]
    [raised] = run.events("hotspot_risk")
    heat = array_of(3).model().fault_watts(held.volts, Conditions(cell_faults=(WEAK_CELL,)), WEAK_CELL)
    assert heat < 1 < 40 < raised.details["cell_watts"]
    assert raised.details["avoid_cost_watts"] == pytest.approx(held.peak_watts - held.watts, rel=0.1)
    assert "costs" in raised.message
    assert np.median([step.watts / step.peak_watts for step in run.run(50).steps[-100:]]) > 0.99


@pytest.mark.parametrize("new_process", [False, True])
def test_a_start_under_avoid_scans_after_two_minutes_and_not_at_once(new_process):
    run = rig({"cell_fault": [CELL]}, action="avoid").run(45)
    config = make_config(3, hotspot={"interval": 600 if new_process else 10, "action": "avoid"})
    run.run_until("scanning").run_until("tracking")
    if new_process:
        saved, run.controller = run.controller.save(), type(run.controller)(config)
        run.controller.restore(saved)
    run.controller.restart(config)
    started = run.t
    assert "scanning" not in run.run(100 if new_process else 6).states(started)
    assert "scanning" in run.run(25).states(started)


def test_avoid_does_not_strand_the_array_above_a_voc_that_has_fallen():
    run = rig({"cell_fault": [CELL], "irradiance": [[60, 900], [62, 100]]}, action="avoid").run(60)
    assert run.events("hotspot_risk")
    tracking = [step for step in run.run(30).since(80) if step.decision.state == "tracking"]
    assert np.median([step.watts / step.peak_watts for step in tracking]) > 0.99

import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvmodel.curve import Curve
from tests.controller.diagnosis.support import (
    SHAPES,
    WEAK_CELL,
    analysis_of,
    array_of,
    curve_report,
    found,
    reasons,
    sweep,
)

ARRAY = array_of()


def test_a_plain_step_in_dim_light_is_still_a_step():
    report = curve_report(sweep(ARRAY, suns=[0.05, 0.05, 0.02]), ARRAY)
    assert found(report) == {"steps"}
    assert "5 % of full sun" in reasons(report)["hotspot_risk"]


@pytest.mark.parametrize("points", [40, 200, 3000])
@pytest.mark.parametrize("noise", [0.002, 0.006, 0.03])
def test_noise_is_not_a_finding(noise, points):
    for seed in range(3):
        assert not found(curve_report(sweep(ARRAY, points, noise, seed), ARRAY, 1000, 25))


def test_light_that_changed_is_not_a_finding():
    curve = sweep(ARRAY)
    cloud = 1 - 0.1 * np.exp(-(((curve.volts - 15) / 5) ** 2))
    report = curve_report(Curve(curve.volts, curve.amps * cloud), ARRAY, 1000, 25)
    assert not found(report)
    assert all("light changed" in reasons(report)[kind] for kind in ("steps", "hotspot_risk", *SHAPES))


def test_light_that_fades_unevenly_is_neither_a_step_nor_a_shunt():
    curve = sweep(ARRAY)
    fading = np.interp(curve.volts, [0, 20, 38], [1, 0.9, 0.9])
    report = curve_report(Curve(curve.volts, curve.amps * fading), ARRAY)
    assert not found(report)
    assert "light changes" in reasons(report)["shunt"]


@pytest.mark.parametrize("fading", [([0, 38], [1, 0.85]), ([0, 22, 30], [1, 1, 0.85]), ([12, 15], [1, 0.85])])
def test_light_that_is_known_to_have_faded_explains_what_a_one_way_sweep_shows(fading):
    def faded(curve, change):
        amps = curve.amps * np.interp(curve.volts, *fading)
        return analysis_of(Curve(curve.volts, amps), ARRAY, 1000, 25, change).to_dict()

    assert found(faded(sweep(ARRAY), 0.0))
    told = faded(sweep(ARRAY), 0.15)
    assert not found(told)
    assert all("changed by 15 %" in reasons(told)[kind] for kind in ("steps", "hotspot_risk", *SHAPES))
    assert found(faded(sweep(ARRAY, suns=[1, 1, 0.2]), 0.15)) == {"steps"}


def test_a_sweep_that_starts_high_leaves_out_only_what_lay_below():
    report = curve_report(sweep(ARRAY, span=(0.45, 1), cell_faults=(WEAK_CELL,)), ARRAY, 1000, 25)
    assert report["i_sc"] is None
    assert found(report) == {"hotspot_risk"}
    assert "no lower than" in reasons(report)["steps"]
    assert "low_voltage" not in reasons(report)


@pytest.mark.parametrize("lowest", [0.99, 0.998])
@pytest.mark.parametrize(("array", "conditions"), [(ARRAY, (1000, 25)), (ARRAY, ()), (None, ())])
def test_a_sweep_kept_near_voc_is_not_taken_for_weak_light(lowest, array, conditions):
    why = reasons(curve_report(sweep(ARRAY, 30, span=(lowest, 1)), array, *conditions))
    assert len(why) == 7
    assert all("no lower than" in why[kind] for kind in ("hotspot_risk", "steps", *SHAPES))
    assert not any("light" in reason for reason in why.values())


def test_a_sweep_that_stops_short_is_not_low_voltage():
    report = curve_report(sweep(ARRAY, span=(0, 0.85)), ARRAY, 1000, 25)
    assert report["v_oc"] is None
    assert not found(report)
    assert "short of open circuit" in reasons(report)["low_voltage"]
    assert "low_current" not in reasons(report)


def test_a_gap_leaves_doubt_only_where_the_current_fell_across_it():
    def without_middle(curve):
        kept = (curve.volts < 3) | (curve.volts > 18)
        return curve_report(Curve(curve.volts[kept], curve.amps[kept]), ARRAY)

    assert "steps" not in reasons(without_middle(sweep(ARRAY)))
    shunted = without_middle(sweep(ARRAY, module={"resistance_shunt": 20.0}))
    assert "no points between" in reasons(shunted)["steps"]


def test_a_dark_sweep_assesses_nothing():
    report = curve_report(
        Curve.from_points(*np.random.default_rng(0).normal(0, 0.01, (2, 100))), ARRAY, 800, 25
    )
    assert len(report["not_assessed"]) == 7


readings = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-2, 40).map(float)


@settings(max_examples=150)
@given(st.lists(st.tuples(readings, readings), max_size=30), st.booleans(), st.sampled_from([None, 1, 2]))
def test_any_points_give_a_report_fit_for_json(points, falling, strings):
    volts, amps = np.array(points).reshape(-1, 2).T
    curve = Curve(np.sort(volts), np.sort(amps)[::-1] / 4 if falling else amps)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        report = curve_report(curve, strings and array_of(1, strings), 800, 25)
    assert json.loads(json.dumps(report, allow_nan=False)) == report
    assert not found(report) & set(reasons(report))

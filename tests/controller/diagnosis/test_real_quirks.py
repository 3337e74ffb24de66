"""What real tracers and modules do that a single-diode model does not."""

import numpy as np
import pytest

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.findings import amount
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.files.curves import read_curve
from tests.controller.diagnosis.support import SHAPES, array_of, curve_report, found, reasons, sweep

ARRAY = array_of()


@pytest.mark.parametrize("overshoot", [1.01, 1.02, 1.03])
def test_a_last_point_past_open_circuit_is_no_step(overshoot):
    truth = ARRAY.model().curve(Conditions())
    volts = np.linspace(0, truth.volts[-2] * 0.995, 60)
    curve = Curve(np.append(volts, overshoot * truth.volts[-1]), np.append(truth.amps_at(volts), 0.002))
    assert not found(curve_report(curve, None))


@pytest.mark.parametrize("at", [2, 40, 100])
@pytest.mark.parametrize("amps", [0.15, 0.42])
def test_a_fall_of_one_logged_count_is_no_step(at, amps):
    levels = np.where(np.arange(200) < at, amps, amps - 0.01)
    assert not found(curve_report(Curve(np.linspace(0, 5.5, 200), levels), None))


@pytest.mark.parametrize("points", [40, 100, 400])
@pytest.mark.parametrize(("weakest", "kinds"), [(0.98, set()), (0.93, {"steps"})])
def test_groups_must_differ_by_more_than_a_healthy_modules_do(weakest, kinds, points):
    for seed in range(3):
        assert found(curve_report(sweep(ARRAY, points, seed=seed, suns=[1, weakest, weakest]), None)) == kinds


@pytest.mark.parametrize("points", [50, 100, 200])
def test_an_aged_module_has_a_round_knee_and_no_hotspot_however_many_the_points(shared_data, points):
    aged = read_curve(shared_data / "field/ucf-aged/409050506-101653.csv")
    volts = np.linspace(aged.volts[0], aged.volts[-1], points)
    [finding] = curve_report(Curve(volts, aged.amps_at(volts)), None)["findings"]
    assert finding["kind"] == "round_knee"
    assert "resistance" in finding["causes"]


def test_an_aged_module_is_not_cleared_of_resistance_nor_charged_more_than_it_lost(shared_data):
    module = {"v_oc": 44.6, "i_sc": 5.43, "v_mp": 35.4, "i_mp": 4.95, "cells_in_series": 72}
    array = ArraySettings.model_validate({"module": module})
    report = curve_report(read_curve(shared_data / "field/ucf-aged/409050506-101653.csv"), array)
    [finding] = report["findings"]
    lost = 1 - report["fill_factor"] * array.v_oc * array.i_sc / array.p_mp
    assert finding["power_loss"] == pytest.approx(lost, abs=0.04)
    assert "another irradiance" in reasons(report)["series_resistance"]


def test_thin_film_is_assessed_only_for_what_holds_for_it():
    module = ARRAY.module.model_dump() | {"technology": "cdte"}
    thin_film = ArraySettings.model_validate({"module": module})
    dim = curve_report(sweep(ARRAY, suns=0.25, module={"resistance_shunt": 10.0}), thin_film, 300, 25)
    assert not found(dim)
    assert set(reasons(dim)) == {"hotspot_risk", "low_current", "low_voltage", *SHAPES}
    assert found(curve_report(sweep(ARRAY, suns=0.7), thin_film, 1000, 25)) == {"low_current"}


@pytest.mark.parametrize(
    ("amps", "text"),
    [(0.0024, "2.40 mA"), (0.912, "0.912 A"), (3.1e-5, "31.0 uA"), (9.999, "10.0 A"), (1234.5, "1234 A")],
)
def test_an_amount_keeps_three_figures(amps, text):
    assert amount(amps, "A") == text

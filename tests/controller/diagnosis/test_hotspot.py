import pytest

from pvmodel.array import Conditions
from pvmodel.cell import CellFault
from tests.controller.diagnosis.support import WEAK_CELL, array_of, curve_report, found, reasons, sweep


@pytest.mark.parametrize("modules", [1, 3, 6])
@pytest.mark.parametrize(("light", "ohms"), [(0.2, 2.0), (0.2, 6.0), (0.6, 2.0), (0.6, 6.0), (0.0, 4.0)])
def test_a_weak_leaky_cell_is_found_with_or_without_settings(modules, light, ohms):
    array = array_of(modules)
    curve = sweep(array, cell_faults=(CellFault(light=light, shunt_ohms=ohms),))
    for settings in (array, None):
        [finding] = curve_report(curve, settings)["findings"]
        assert finding["kind"] == "hotspot_risk"
        assert finding["cell_ohms"] == pytest.approx(ohms, rel=0.25)
        assert finding["cell_current_share"] == pytest.approx(light, abs=0.06)


@pytest.mark.parametrize(("modules", "strings"), [(1, 1), (4, 1), (2, 2)])
def test_the_heat_in_the_cell_is_estimated_at_the_peak(modules, strings):
    array = array_of(modules, strings)
    report = curve_report(sweep(array, cell_faults=(WEAK_CELL,)), array)
    truth = array.model().fault_watts(report["v_mp"], Conditions(cell_faults=(WEAK_CELL,)), WEAK_CELL)
    assert report["findings"][0]["cell_watts"] == pytest.approx(truth, rel=0.2)
    assert "thermal camera" in report["findings"][0]["check"]


@pytest.mark.parametrize("points", [15, 30, 60, 400])
@pytest.mark.parametrize("suns", [[1] * 17 + [0.4], [1] * 12 + [0.9, 0.8, 0.7, 0.6, 0.5, 0.4]])
def test_shade_is_never_a_hotspot_however_few_the_points(suns, points):
    array = array_of(6)
    assert found(curve_report(sweep(array, points, suns=suns), array)) <= {"steps"}


def test_shade_on_one_of_two_strings_is_not_a_hotspot_though_its_plateau_slopes():
    array = array_of(4, strings=2)
    report = curve_report(sweep(array, suns=[[1] * 11 + [0.4], [1] * 12]), array)
    assert "hotspot_risk" not in found(report)
    assert "parallel" in reasons(report)["hotspot_risk"]


def test_a_weak_cell_and_a_shadow_are_both_reported():
    array = array_of(2)
    curve = sweep(array, suns=[1] * 5 + [0.15], cell_faults=(WEAK_CELL,))
    assert found(curve_report(curve, array)) == {"hotspot_risk", "steps"}


def test_a_short_sweep_of_a_long_string_is_not_declared_free_of_hotspots():
    array = array_of(10)
    assert "sweep with more" in reasons(curve_report(sweep(array, 30), array))["hotspot_risk"]
    assert "hotspot_risk" not in reasons(curve_report(sweep(array, 100), array))


def test_a_large_array_is_not_declared_free_of_hotspots():
    array = array_of(15, strings=6)
    assert "lost among so many" in reasons(curve_report(sweep(array), array))["hotspot_risk"]

from dataclasses import replace

import pytest

from pvmodel.curve import Curve
from tests.controller.diagnosis.support import (
    SHAPES,
    analysis_of,
    array_of,
    curve_report,
    found,
    reasons,
    sweep,
)

ARRAY = array_of(3)
MODULE = ARRAY.module.fitted()
FAULTS = {
    "steps": {"suns": [1.0] * 7 + [0.5] * 2},
    "low_current": {"suns": 0.8},
    "low_voltage": {"shorted_groups": ((0, 4),)},
    "series_resistance": {"module": {"resistance_series": MODULE.resistance_series + 0.6}},
    "shunt": {"module": {"resistance_shunt": 18.0}},
    "round_knee": {
        "module": {
            "thermal_volts": 2 * MODULE.thermal_volts,
            "saturation_current": (MODULE.saturation_current * MODULE.photocurrent) ** 0.5,
        }
    },
}


@pytest.mark.parametrize("kind", FAULTS)
def test_each_deviation_is_named_alone_with_its_advice(kind):
    [finding] = curve_report(sweep(ARRAY, **FAULTS[kind]), ARRAY, 1000, 25)["findings"]
    assert finding["kind"] == kind
    assert finding["confidence"] in ("moderate", "high")
    assert all(finding[key].endswith(".") for key in ("message", "causes", "check"))


@pytest.mark.parametrize("error", [0.97, 1.03])
@pytest.mark.parametrize(("suns", "celsius"), [(0.3, 5), (1.0, 25), (1.1, 65)])
def test_a_healthy_array_off_its_datasheet_is_clear_of_all_seven(suns, celsius, error):
    curve = sweep(ARRAY, suns=suns, celsius=celsius)
    report = curve_report(Curve(curve.volts * error, curve.amps * error), ARRAY, 1000 * suns, celsius)
    assert report["findings"] == report["not_assessed"] == []


def test_the_added_resistance_is_given_in_ohms():
    [finding] = curve_report(sweep(ARRAY, noise=0, **FAULTS["series_resistance"]), ARRAY)["findings"]
    ohms = float(finding["message"].split(" ohms")[0].split()[-1])
    assert ohms == pytest.approx(3 * 0.6, rel=0.05)


def test_low_voltage_counts_the_missing_groups():
    [finding] = curve_report(sweep(array_of(2)), ARRAY, 1000, 25)["findings"]
    assert "3 of the string's 9" in finding["message"]


def test_an_open_string_is_low_current_and_not_resistance():
    assert found(curve_report(sweep(ARRAY), array_of(3, strings=2), 1000, 25)) == {"low_current"}


def test_steps_come_with_how_much_is_shaded_and_how_deeply():
    [finding] = curve_report(sweep(ARRAY, **FAULTS["steps"]), ARRAY)["findings"]
    assert finding["shaded_share"] == pytest.approx(2 / 9, abs=0.06)
    assert finding["light_share"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("kind", "given", "lacking"),
    [
        ("low_current", (None, 1000, 25), "datasheet"),
        ("low_current", (ARRAY, None, 25), "irradiance"),
        ("low_voltage", (None, 1000, 25), "datasheet"),
        ("low_voltage", (ARRAY, 1000, None), "temperature"),
    ],
)
def test_a_finding_is_left_out_without_what_it_needs(kind, given, lacking):
    report = curve_report(sweep(ARRAY, **FAULTS[kind]), *given)
    assert not found(report)
    assert lacking in reasons(report)[kind]


@pytest.mark.parametrize("kind", sorted(SHAPES))
def test_a_gross_fault_of_shape_shows_without_the_datasheet(kind):
    gross = FAULTS | {
        "round_knee": {"module": {"thermal_volts": 4.6, "saturation_current": 2.3e-3}},
        "series_resistance": {"module": {"resistance_series": 1.3}},
    }
    assert found(curve_report(sweep(ARRAY, **gross[kind]), None)) == {kind}


def test_settings_of_a_smaller_array_are_set_aside():
    report = curve_report(sweep(ARRAY), array_of(1), 1000, 25)
    assert not found(report)
    assert "settings were not used" in report["notes"][0]


def test_the_expected_curve_takes_what_is_not_given_from_the_sweep_and_says_so():
    curve = sweep(ARRAY, suns=0.6, celsius=55)
    fitted, given = analysis_of(curve, ARRAY), analysis_of(curve, ARRAY, 1000, 25)
    assert fitted.expected_curve().peak_watts == pytest.approx(curve.peak_watts, rel=0.01)
    assert "fitted to this Isc and Voc" in fitted.expected_label
    assert given.expected_curve().peak_watts == pytest.approx(3 * 31 * 8.07, rel=0.002)
    assert "fitted" not in given.expected_label
    assert analysis_of(replace(curve, amps=0 * curve.amps), ARRAY).expected_curve() is None

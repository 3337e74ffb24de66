"""The mock's blended curves against curves solved afresh. `pytest -rP` shows the worst errors."""

import numpy as np
import pytest

from drivers.mock.scenario import Scenario, load_scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import CurveSource, ModelSource
from pvmodel.curve import Curve
from tests.support import make_config


def scene_of(scenario, modules=4, strings=2, record=None):
    return Scene(make_config(modules, strings).array.model(), scenario, record)


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("shade", 9.5, 11.5),
        ("cloud", 28, 42),
        ("moving-shadow", 0, 900),
        ("day", 0, 43200),
        ("hotspot", 59, 61),
    ],
)
def test_blended_curves_agree_with_exact_ones(name, start, end):
    scene = scene_of(load_scenario(name))
    source, rated = ModelSource(scene), make_config(4, 2).array
    peak_errors, amps_errors = [], []
    for t in np.sort(np.random.default_rng(0).uniform(start, end, 40)):  # mostly between two samples
        exact = scene.array.curve(scene.conditions(t))
        peak_errors.append((source.peak_watts(t) - exact.peak_watts) / (rated.v_mp * rated.i_mp))
        blended = [max(source.amps(t, volts), 0) for volts in exact.volts[::20]]
        amps_errors.append(np.abs(blended - exact.amps[::20]).max() / rated.i_sc)
    print(f"of the ratings: peak {np.abs(peak_errors).max():.3%}, current {max(amps_errors):.3%}")
    # Blending rounds off a knee that moves between two curves, and `shade` moves one all the way in 1 s.
    assert np.abs(peak_errors).max() < (0.005 if name == "shade" else 0.001)
    assert max(amps_errors) < 0.02


def test_a_fault_begins_at_its_own_time():
    source = ModelSource(scene_of(Scenario.model_validate({"shorted_diode": [{"start": 5.03}]}), 1, 1))
    assert source.open_circuit_volts(5.02) == pytest.approx(37.9, rel=1e-3)
    assert source.open_circuit_volts(5.03) == pytest.approx(37.9 * 2 / 3, rel=1e-3)


def test_time_may_go_back():
    source = ModelSource(scene_of(load_scenario("shade")))
    first = source.peak_watts(0)
    assert source.peak_watts(60) < 0.7 * first
    assert source.peak_watts(0) == first


def test_a_record_gives_the_light_and_its_night_offset_is_dark():
    source = ModelSource(
        scene_of(Scenario(), 1, 1, record=(np.array([0, 10, 20.0]), np.array([-3, -3, 1003.0])))
    )
    assert (source.peak_watts(5), source.open_circuit_volts(5)) == pytest.approx((0, 0), abs=1e-9)
    assert source.amps(15, 0) == pytest.approx(8.62 / 2, rel=0.002)


def test_a_replayed_curve_averages_repeats_and_ends_at_open_circuit():
    source = CurveSource(Curve.from_points([0, 10, 10, 20, 30], [5, 4, 5, 2, -2]))
    assert (source.amps(0, 10), source.open_circuit_volts(0), source.peak_watts(0)) == (4.5, 25, 45)


def test_a_replayed_curve_that_stops_short_still_reaches_open_circuit():
    source = CurveSource(Curve.from_points([0, 10, 20], [5, 5, 4]))
    assert 20 < source.open_circuit_volts(0) < 20.5
    assert source.amps(0, 21) == 0

import numpy as np
import pytest

from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.files.curves import read_curve
from pvmodel.key_points import KeyPoints, key_points
from pvmodel.scatter import estimate_noise
from tests.support import make_config

MODEL = make_config().array.model()
SMOOTH = MODEL.curve(Conditions(), 100)


def assert_agrees_with_pvlib(curve, tolerance):
    from pvlib.ivtools.utils import astm_e1036

    ours, theirs = key_points(curve), astm_e1036(curve.volts, curve.amps)
    found = [ours.v_oc, ours.i_sc, ours.v_mp, ours.i_mp, ours.p_mp, ours.fill_factor]
    assert found == pytest.approx(
        [theirs[key] for key in ("voc", "isc", "vmp", "imp", "pmp", "ff")], tolerance
    )


def part(curve, low, high):
    inside = (curve.volts >= low) & (curve.volts <= high)
    return Curve(curve.volts[inside], curve.amps[inside])


@pytest.mark.parametrize("points", [30, 100, 1000])
@pytest.mark.parametrize(("suns", "celsius"), [(1.0, 25), (0.2, 5), (1.1, 65)])
def test_smooth_curves_agree_with_pvlib(suns, celsius, points):
    assert_agrees_with_pvlib(MODEL.curve(Conditions(suns, celsius), points), 2e-4)


def test_ends_that_were_nearly_reached_are_extrapolated_as_pvlib_does():
    assert_agrees_with_pvlib(part(MODEL.curve(Conditions(), 200), 0.3, 37.7), 2e-4)


def test_smooth_measured_curves_agree_with_pvlib(shared_data):
    paths = [
        path for name in ("sandia", "exact-reference") for path in (shared_data / "curves" / name).iterdir()
    ]
    assert len(paths) == 18
    for path in paths:
        assert_agrees_with_pvlib(read_curve(path), 1e-3)


@pytest.mark.parametrize(("suns", "peaks"), [([1, 1, 0.3], 2), ([1, 0.7, 0.5], 3), ([1, 1, 0.85], 2)])
def test_a_stepped_curve_gives_each_peak_and_the_true_highest(suns, peaks):
    truth = MODEL.curve(Conditions(suns), 5000)
    points = key_points(MODEL.curve(Conditions(suns), 200))
    assert len(points.peaks) == peaks
    assert points.p_mp == pytest.approx(truth.peak_watts, rel=0.005)
    assert points.v_mp == pytest.approx(truth.peak_volts, rel=0.015)


def test_what_the_sweep_did_not_reach_is_none():
    middle, low = key_points(part(SMOOTH, 15, 34)), key_points(part(SMOOTH, 0, 25))
    assert (middle.v_oc, middle.i_sc, middle.fill_factor) == (None, None, None)
    assert middle.p_mp == pytest.approx(250, rel=0.005)
    assert low == KeyPoints(i_sc=pytest.approx(8.62))


def test_noise_is_measured_and_neither_makes_peaks_nor_raises_the_power():
    dense, rng = MODEL.curve(Conditions(), 3000), np.random.default_rng(0)
    noisy = Curve.from_points(rng.normal(dense.volts, 0.05), rng.normal(dense.amps, 0.06))
    points = key_points(noisy)
    assert estimate_noise(noisy).amps == pytest.approx(0.06, rel=0.15)
    assert len(points.peaks) == 1
    assert points.p_mp == pytest.approx(250.2, rel=0.005)
    assert noisy.peak_watts > 253


def test_coarse_readings_make_no_peaks():
    dense = MODEL.curve(Conditions(), 2000)
    assert len(key_points(Curve((dense.volts * 3).round() / 3, (dense.amps * 25).round() / 25)).peaks) == 1


@pytest.mark.parametrize(("index", "amps"), [(0, 12.0), (40, 0.0), (80, 11.0), (50, 9.9e37)])
def test_one_stray_reading_changes_nothing(index, amps):
    spoilt = SMOOTH.amps.copy()
    spoilt[index] = amps
    points, clean = key_points(Curve(SMOOTH.volts, spoilt)), key_points(SMOOTH)
    assert (points.i_sc, points.p_mp, len(points.peaks)) == pytest.approx((clean.i_sc, clean.p_mp, 1), 1e-3)


def test_zeros_beyond_open_circuit_do_not_raise_it():
    padded = Curve(np.append(SMOOTH.volts, [39, 40, 41]), np.append(SMOOTH.amps, [0, 0, 0]))
    assert key_points(padded).v_oc == pytest.approx(37.9, rel=1e-3)


@pytest.mark.parametrize("points", range(16, 26))
def test_a_sparse_sweeps_peak_is_found_between_its_points(points):
    truth, found = MODEL.curve(Conditions(), 5000), key_points(MODEL.curve(Conditions(), points))
    assert found.p_mp == pytest.approx(truth.peak_watts, rel=0.003)
    assert found.v_mp == pytest.approx(truth.peak_volts, rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_readings_piled_at_the_end_of_a_loads_reach_are_no_peak(seed):
    volts = np.maximum(np.linspace(28, 37.9, 10), 34)
    noise = np.random.default_rng(seed).normal(0, 0.0005, (2, 10))
    points = key_points(Curve.from_points(volts + 38 * noise[0], SMOOTH.amps_at(volts) + 9 * noise[1]))
    assert (points.p_mp, points.peaks) == (None, ())

import numpy as np
import pytest

from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.files.curves import read_curve
from pvmodel.pattern_fit import PatternFit, estimate_shade
from tests.support import MODULE, make_config

OFF_ITS_DATASHEET = {**MODULE, "v_oc": 36.8, "v_mp": 29.8, "i_sc": 8.85, "i_mp": 8.3}


def measured(modules, strings, shaded_strings=0, shaded_groups=0, light=1.0):
    array = make_config(modules, strings, OFF_ITS_DATASHEET).array.model()
    suns = np.full((strings, array.groups), 0.7)
    suns[:shaded_strings, :shaded_groups] *= light
    curve = array.curve(Conditions(suns, celsius=48), points=100)
    return Curve(curve.volts, curve.amps + np.random.default_rng(1).normal(0, 0.004 * strings, len(curve)))


@pytest.mark.parametrize(
    ("modules", "strings", "shaded_strings", "shaded_groups", "light"),
    [(1, 1, 1, 1, 0.3), (10, 1, 1, 12, 0.6), (4, 3, 3, 4, 0.25), (6, 4, 2, 6, 0.4)],
)
def test_shade_is_estimated_without_knowing_light_or_heat(
    modules, strings, shaded_strings, shaded_groups, light
):
    curve = measured(modules, strings, shaded_strings, shaded_groups, light)
    estimate = estimate_shade(curve, make_config(modules, strings).array.model())
    assert estimate.shaded_share == pytest.approx(
        shaded_strings * shaded_groups / (3 * modules * strings), abs=0.03
    )
    assert estimate.light_share == pytest.approx(light, abs=0.05)


@pytest.mark.parametrize("diodes", [0, 1, 3])
def test_even_light_is_not_shade(diodes):
    array = make_config(1, 1, {**MODULE, "bypass_diodes": diodes}).array.model()
    assert estimate_shade(measured(1, 1), array).shaded_share == 0


@pytest.mark.parametrize("part", [slice(0, 50), slice(60, 100), slice(0, 100, 25)])
def test_no_estimate_comes_from_part_of_a_curve(part):
    whole = measured(2, 1, 1, 2, 0.5)
    assert estimate_shade(Curve(whole.volts[part], whole.amps[part]), make_config(2).array.model()) is None


def test_no_estimate_comes_from_the_wrong_array():
    assert estimate_shade(measured(3, 1, 1, 2, 0.5), make_config(10).array.model()) is None


def test_the_fit_is_the_same_however_its_rounds_are_spread():
    points, array = measured(4, 2, 1, 5, 0.3), make_config(4, 2).array.model()
    at_once, spread = PatternFit(points, array), PatternFit(points, array)
    at_once.swarm.fly()
    while not spread.swarm.done:
        spread.swarm.fly(7)
    assert spread.curve() == at_once.curve()


def test_a_measured_step_is_read_as_one_dim_group(shared_data):
    module = {"v_oc": 38, "i_sc": 9, "v_mp": 31, "i_mp": 8.4, "cells_in_series": 60}
    curve = read_curve(shared_data / "curves" / "sunsvoc" / "20190331-1730.csv")
    estimate = estimate_shade(curve, make_config(module=module).array.model())
    assert estimate.shaded_share == pytest.approx(1 / 3)
    assert estimate.light_share == pytest.approx(curve.amps_at(30) / curve.amps_at(5), abs=0.03)

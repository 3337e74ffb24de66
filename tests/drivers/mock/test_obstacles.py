"""Obstacles, trees and wind, and the irradiance that they leave on each cell."""

import numpy as np
import pytest

from drivers.mock.scenario import Scenario, load_scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from pvmodel.errors import InputError
from tests.support import make_config

POLE = {"x": 0.25, "width": 1 / 6, "edge": 0}
TREE = {"x": 1, "y": 0.8, "width": 1, "height": 1}


def scene_of(modules=2, strings=1, **keys):
    return Scene(make_config(modules, strings).array.model(), Scenario.model_validate(keys))


def suns_at(scene, *times):
    return scene.suns(np.array(times, dtype=float))


def test_a_pole_leaves_the_diffuse_light_on_its_column_and_the_rest_alone():
    scene = scene_of(obstacle=[POLE], diffuse=200)
    (suns,) = suns_at(scene, 0)
    assert suns == pytest.approx(np.where(np.isclose(scene.cells().x_m, 0.25), 0.2, 1.0))


def test_the_shadow_goes_with_the_beam():
    scene = scene_of(obstacle=[POLE], irradiance=[[0, 1000], [10, 100], [20, 0]])
    assert np.ptp(suns_at(scene, 0, 10, 20).reshape(3, -1), axis=1) == pytest.approx([0.87, 0, 0])


@pytest.mark.parametrize("x", [0.7, 0.75, 0.83])
@pytest.mark.parametrize("width", [0.05, 0.4])
def test_a_shadow_takes_light_in_proportion_to_its_area(x, width):
    block = {"x": x, "y": 0.9, "width": width, "height": 0.5, "edge": 0}
    lost_cells = (1 - suns_at(scene_of(obstacle=[block], diffuse=0), 0)).sum()
    assert lost_cells / 36 == pytest.approx(width * 0.5)


def test_a_slanting_pole_reaches_further_right_on_the_upper_string():
    scene = scene_of(3, 2, obstacle=[POLE | {"slant": 30}])
    dark, cells = suns_at(scene, 0)[0] < 0.5, scene.cells()
    assert cells.x_m[dark] == pytest.approx(0.25 + cells.y_m[dark] * np.tan(np.radians(30)), abs=0.09)
    assert dark[1].any()


def test_a_tree_sways_only_while_the_wind_blows():
    scene = scene_of(tree=[TREE], wind=[[10, 0], [11, 1]])
    calm, still_calm, windy, later = suns_at(scene, 0, 9, 20, 21)
    assert (calm == still_calm).all()
    assert np.abs(windy - later).max() > 0.3


def test_a_trees_seed_settles_its_shape():
    one, again, other = (suns_at(scene_of(tree=[TREE | {"seed": seed}]), 5) for seed in (1, 1, 2))
    assert (one == again).all()
    assert (one != other).any()


def test_shadows_and_faults_act_under_an_obstacle_too():
    plain = {"obstacle": [POLE]}
    shadow = {"shadow": [{"light": 0.1, "centre": 0.75, "width": 0.5}]}
    faults = {"shorted_diode": [{"group": 4}]}, {"line_to_ground": [{"place": 0.5}]}
    watts = [ModelSource(scene_of(**plain | more)).peak_watts(1) for more in ({}, shadow, *faults)]
    assert max(watts[1:]) < 0.85 * watts[0]


@pytest.mark.parametrize(("name", "most_error"), [("pole", 0.002), ("chimney", 0.002), ("tree", 0.04)])
def test_blended_curves_agree_with_exact_ones(name, most_error):
    """Curves are solved at most every 0.1 s, in which a gust can carry a shadow across most of a cell."""
    scene = Scene(make_config(4).array.model(), load_scenario(name))
    source, times = ModelSource(scene), np.sort(np.random.default_rng(0).uniform(0, 300, 30))
    errors = [source.peak_watts(t) / scene.array.curve(scene.conditions(t)).peak_watts - 1 for t in times]
    print(f"{name}: {np.abs(errors).max():.2%} of peak power")
    assert np.abs(errors).max() < most_error


def test_too_many_cells_for_obstacles_are_refused():
    with pytest.raises(InputError, match="at most 20,000 cells, and this array has 36,000"):
        scene_of(30, 20, obstacle=[POLE])

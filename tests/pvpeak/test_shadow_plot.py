import pytest

from drivers.mock.scenario import load_scenario
from drivers.mock.scene import Scene
from pvpeak.simulation.shadow_plot import shadow_views
from tests.support import make_config


def views_of(name, modules=3, strings=1):
    scenario = load_scenario(name)
    return shadow_views(Scene(make_config(modules, strings).array.model(), scenario), scenario.duration)


def test_the_views_follow_a_pole_to_the_right():
    views = views_of("pole")
    darkest_m = [views.cells.x_m.ravel()[shares < 0.5].mean() for shares in views.shares]
    assert darkest_m == sorted(set(darkest_m))
    assert len(darkest_m) == 4


def test_a_shadow_on_whole_groups_is_shown_while_it_lies_there():
    views = views_of("shade", strings=2)
    assert 10 < views.times.min() < views.times.max() < 131
    assert views.shares[0][views.cells.x_m.ravel() < 1] == pytest.approx(0.25, abs=0.01)
    assert views.shares[0][views.cells.x_m.ravel() > 1] == pytest.approx(1, abs=0.01)


def test_even_light_needs_no_views():
    assert views_of("cloud") is None

"""Scenario files, and the light that they put on an array."""

import numpy as np
import pytest

from drivers.mock.scenario import built_in_scenarios, load_scenario
from drivers.mock.scene import Scene
from pvmodel.errors import InputError
from tests.support import make_config


def scene(tmp_path, text, modules=2, strings=2):
    (tmp_path / "mine.toml").write_text(text)
    return Scene(make_config(modules, strings).array.model(), load_scenario("mine.toml", tmp_path))


@pytest.mark.parametrize("name", built_in_scenarios())
def test_each_built_in_scenario_describes_itself_and_suits_one_module(name):
    scenario = load_scenario(name.upper())
    assert scenario.description
    assert Scene(make_config().array.model(), scenario).suns(np.array([scenario.duration / 2])).max() > 0


def test_a_timeline_is_joined_by_straight_lines_and_held_beyond_its_ends(tmp_path):
    suns = scene(tmp_path, "irradiance = [[10, 200], [20, 800]]").suns(np.array([0, 15, 99.0]))
    assert suns.ravel() == pytest.approx([0.2, 0.5, 0.8])


def test_a_shadow_covers_its_share_of_the_strings_that_it_names(tmp_path):
    text = "[[shadow]]\nlight = 0.2\ncentre = [[0, 0.25], [10, 0.75]]\nwidth = 0.5\nstrings = [2]"
    before, after = scene(tmp_path, text).suns(np.array([0, 10.0]))
    assert before == pytest.approx(np.array([[1] * 6, [0.2] * 3 + [1] * 3]))
    assert after[1] == pytest.approx([1] * 3 + [0.2] * 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("irradiance = 5000", "irradiance: should be from 0 to 2000"),
        ("temperature = [[5, 20], [1, 30]]", "temperature: the seconds"),
        ("irradiance = [1000, 500]", "irradiance"),
        ("# nothing yet\n", "the scenario is empty"),
        ("[array]\nstrings = 2", "Name settings with -c"),
        ("duraton = 5", "did you mean duration"),
        ("[[shadow]]\nlight = 0.5\ncentre = 0.5", "shadow[1].width is missing"),
        ("[[cell_fault]]\ngroup = 7", "cell_fault.group is 7, but this array has only 6"),
    ],
)
def test_a_wrong_scenario_is_refused_with_its_key(tmp_path, text, cause):
    with pytest.raises(InputError) as refusal:
        scene(tmp_path, text)
    assert cause in str(refusal.value)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match=r"neither a file nor one of: .*shade"):
        load_scenario("shadey")

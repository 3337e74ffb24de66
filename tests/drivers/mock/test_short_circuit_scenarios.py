import math

import pytest

from drivers.mock.scenario import Scenario, load_scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from pvmodel.errors import InputError
from tests.support import MODULE, make_config


def source(scenario, modules=5, strings=2):
    return ModelSource(Scene(make_config(modules, strings).array.model(), Scenario.model_validate(scenario)))


def test_a_short_circuit_sets_in_exponentially_and_ends_on_time():
    fault = {"start": 1.0, "end": 2.0, "place": 0.2, "ohms": 5, "time_constant": 0.004}
    array = source({"line_to_ground": [fault]})
    before, early, settled, after = (array.amps(t, 150) for t in (0.999, 1.004, 1.5, 2.001))
    assert settled < 0.9 * before
    assert (early - settled) / (before - settled) == pytest.approx(1 / math.e, abs=0.01)
    assert after == pytest.approx(before)


@pytest.mark.parametrize("name", ["line-to-line", "line-to-ground"])
@pytest.mark.parametrize(("modules", "strings"), [(1, 1), (8, 2)])
def test_the_built_in_faults_lower_voc_on_any_array(name, modules, strings):
    array = source(load_scenario(name), modules, strings)
    assert array.open_circuit_volts(30) < 0.9 * array.open_circuit_volts(10)


def test_line_to_line_bridges_one_group_of_a_module_that_has_two():
    array = make_config(module=MODULE | {"bypass_diodes": 2}).array.model()
    faulty = ModelSource(Scene(array, load_scenario("line-to-line")))
    assert faulty.open_circuit_volts(30) == pytest.approx(faulty.open_circuit_volts(10) / 2, rel=0.1)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"line_to_line": [{"place": 0.2, "to_place": 0.22}]}, "bridges none"),
        ({"line_to_ground": [{"place": 0.01}]}, "bridges none"),
        ({"line_to_line": [{"place": 0.2, "to_place": 0.6, "to_string": 3}]}, "to_string is 3"),
        ({"line_to_ground": [{"place": 0.2}, {"place": 0.6, "start": 5}]}, "two short circuits on string 1"),
    ],
)
def test_a_fault_that_does_not_fit_the_array_is_refused(scenario, cause):
    with pytest.raises(InputError, match=cause):
        source(scenario)

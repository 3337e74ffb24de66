import pytest

from controller import load_config
from tests.support import MODULE, make_config, write_settings


def with_hold(tmp_path, text):
    return load_config(write_settings(tmp_path, f'[driver]\nkind = "mock"\n[control]\nhold = {text}\n'))


@pytest.mark.parametrize(("text", "hold"), [('"MPP"', "mpp"), ('"Open-Circuit"', "open-circuit"), ("28", 28)])
def test_hold_is_a_choice_or_a_voltage(tmp_path, text, hold):
    assert with_hold(tmp_path, text).control.hold == hold


@pytest.mark.parametrize("text", ['"open"', "0", "-3.0", "true", "nan", '"28"'])
def test_any_other_hold_gets_one_clear_message(tmp_path, text):
    with pytest.raises(ValueError, match=r'^[^\n]*control.hold: should be "mpp", "open-circuit" or [^\n]*$'):
        with_hold(tmp_path, text)


def test_a_power_coefficient_in_the_wrong_unit_is_refused():
    with pytest.raises(ValueError, match="%/K"):
        make_config(module=MODULE | {"gamma_pmp": -0.004})


@pytest.mark.parametrize(
    ("ratings", "technology"),
    [
        ({}, "silicon"),
        ({"cells_in_series": 120}, "silicon"),
        ({"cells_in_series": 44}, "other"),
        ({"v_mp": 27.0, "i_mp": 7.2}, "other"),
        ({"technology": "CIGS"}, "cigs"),
    ],
)
def test_the_technology_is_silicon_unless_the_settings_or_the_ratings_say_otherwise(ratings, technology):
    assert make_config(module=MODULE | ratings).array.module.likely_technology == technology

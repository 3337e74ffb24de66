"""A program written against any release keeps working: no name in names.toml is lost."""

import pytest

from tests.controller.outputs.broker import needs_mosquitto
from tests.released.survey import SURVEYS, released_names


@pytest.mark.parametrize(
    "section", [pytest.param(name, marks=[needs_mosquitto] * (name == "daemon")) for name in SURVEYS]
)
def test_no_released_name_is_lost(tmp_path, section):
    present, released = SURVEYS[section](tmp_path), released_names()[section]
    assert released
    assert [group for group in released if group not in present] == []
    assert [
        (group, name) for group, names in released.items() for name in names if name not in present[group]
    ] == []

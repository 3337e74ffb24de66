"""The example files load, and the manual names every key."""

import re
import typing

import pytest

from controller import load_config
from controller.config import Config
from drivers.mock.scenario import Scenario, built_in_scenarios, load_scenario
from drivers.mock.scene import Scene
from pvmodel.files.toml import Table
from tests.support import ROOT, make_config

CONFIG = ROOT / "config"


def inner_table(annotation):
    parts = (annotation, *typing.get_args(annotation))
    return next((part for part in parts if isinstance(part, type) and issubclass(part, Table)), None)


def keys_of(model, table=""):
    for key, field in model.model_fields.items():
        if inner := inner_table(field.annotation):
            yield from keys_of(inner, f"{table}.{key}".lstrip("."))
        else:
            yield table, key


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.toml")), ids=lambda path: path.name)
def test_example_settings_load(path):
    assert load_config(path).array.model().module.photocurrent > 0


@pytest.mark.parametrize("path", sorted(CONFIG.glob("scenarios/*.toml")), ids=lambda path: path.name)
def test_example_scenarios_suit_one_module(path):
    assert Scene(make_config().array.model(), load_scenario(str(path))).scenario.description


@pytest.mark.parametrize("kind", ["mock", "scpi", "modbus"])
def test_the_commented_lines_of_the_starter_file_are_valid_too(tmp_path, kind):
    text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", (CONFIG / "pvpeak.toml").read_text())
    paragraphs = [part for part in text.split("\n\n") if "kind = " not in part or f'kind = "{kind}"' in part]
    chosen = [
        part if "kind = " not in part else "[driver]\n" + part.removeprefix("[driver]") for part in paragraphs
    ]
    (tmp_path / "all.toml").write_text("\n\n".join(chosen))
    config = load_config(tmp_path / "all.toml")
    assert (config.driver.kind, config.limits.amps) == (kind, 12)


def test_the_manual_has_every_setting_under_its_table():
    page = (ROOT / "docs" / "settings.md").read_text()
    sections = dict(re.findall(r"(?ms)^## `\[+([\w.]+)\]+`(.*?)(?=^## |\Z)", page))
    assert [(table, key) for table, key in keys_of(Config) if f"`{key}`" not in sections.get(table, "")] == []


def test_the_manual_has_every_scenario_and_its_every_key():
    page = (ROOT / "docs" / "simulation.md").read_text()
    names = [*built_in_scenarios(), *(key for _, key in keys_of(Scenario))]
    tables = [f"[[{table}]]" for table, _ in keys_of(Scenario) if table]
    assert [name for name in names + tables if f"`{name}`" not in page] == []

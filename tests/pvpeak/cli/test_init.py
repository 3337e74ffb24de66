import json

import pytest

from controller import load_config
from pvmodel.cec import listed_modules
from pvpeak.commands.init import from_list, starter_settings
from tests.support import pvpeak


def test_writes_the_named_modules_settings_and_they_run(tmp_path):
    result = pvpeak("init", "--module", "cs6p 250p", "--modules-per-string", 3, cwd=tmp_path)
    assert result.returncode == 0
    assert "Canadian Solar Inc. CS6P-250P" in result.stdout
    array = load_config(tmp_path / "pvpeak.toml").array
    assert (array.module.v_oc, array.module.i_sc, array.modules_per_string) == (37.2, 8.87, 3)
    assert (array.module.technology, array.module.gamma_pmp) == ("silicon", -0.424)

    run = json.loads(pvpeak("simulate", "clear", "--json", cwd=tmp_path).stdout)
    assert run["energy_wh"] == pytest.approx(3 * 250 / 60, rel=0.03)


def test_replaces_a_file_only_when_asked(tmp_path):
    path = tmp_path / "roof.toml"
    path.write_text("mine")
    refused = pvpeak("init", "-c", path)
    assert (refused.returncode, path.read_text()) == (2, "mine")
    assert "--force" in refused.stderr
    assert pvpeak("init", "-c", path, "--force").returncode == 0
    assert load_config(path).driver.kind == "mock"


def test_writes_nothing_when_the_name_is_ambiguous(tmp_path):
    result = pvpeak("init", "--module", "CS6P", cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "modules match 'CS6P'" in result.stderr


def test_any_listed_module_gives_settings_with_its_datasheet(tmp_path):
    path = tmp_path / "pvpeak.toml"
    for module in listed_modules()[::200]:
        path.write_text(starter_settings(from_list(module), 1, 1), encoding="utf-8")
        assert load_config(path).array.module.datasheet == module.sheet

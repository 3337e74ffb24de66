"""Reading a settings file."""

import pytest

from controller import load_config
from tests.support import pvpeak, write_settings

MOCK = '[driver]\nkind = "mock"\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v_oc =", "voc =", "array.module.voc is not a known key; did you mean v_oc?"),
        ("[driver]", "[drivers]", "did you mean driver?"),
        ("i_sc = 8.62\n", "", "array.module.i_sc is missing"),
        ("v_oc = 37.9", 'v_oc = "37.9"', "array.module.v_oc should be a valid number"),
        ("v_oc = 37.9", "v_oc = nan", "array.module.v_oc"),
        ("v_oc = 37.9", "v_oc = 37,9", "not valid TOML"),
        ("v_mp = 31.0", "v_mp = 39.0", "v_mp (39) should be below v_oc (37.9)"),
        ("i_mp = 8.07", "i_mp = 8070", "i_mp (8070) should be below i_sc"),
        ("strings = 1", "strings = 0", "array.strings should be greater than or equal to 1"),
        ("strings = 1", "strings = true", "array.strings"),
        ("bypass_diodes = 3", "beta_voc = -0.33e3", "beta_voc should be negative and in V/K"),
        ("bypass_diodes = 3", "alpha_sc = 4.3", "alpha_sc should be in A/K"),
        ('"mock"', '"gpib"', "driver.kind should be 'mock', 'scpi' or 'modbus'"),
        ('"mock"', '"scpi"', "address is needed"),
        (MOCK, MOCK + "[control]\nperiod = 0\n", "control.period"),
        (MOCK, MOCK + "[limits]\namps = -1\n", "limits.amps should be greater than 0"),
        (MOCK, MOCK + 'KIND = "mock"\n', "kind is given twice"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_file_and_the_key(tmp_path, old, new, message):
    path = write_settings(tmp_path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=r"roof\.toml") as refusal:
        load_config(path)
    assert message in str(refusal.value)


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_a_wrong_setting_ends_a_command_with_status_2(tmp_path, command):
    result = pvpeak(command, "-c", write_settings(tmp_path, MOCK + "[hotspot]\nintervall = 60\n"))
    assert (result.returncode, result.stdout) == (2, "")
    assert "hotspot.intervall is not a known key; did you mean interval?" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_byte_order_marks_and_windows_line_ends_are_no_error(tmp_path, encoding):
    path = write_settings(tmp_path)
    plain = load_config(path)
    path.write_bytes(f"# Süddach\n{path.read_text()}".replace("\n", "\r\n").encode(encoding))
    assert load_config(path) == plain


def test_keys_and_choices_may_be_in_any_case(tmp_path):
    assert load_config(write_settings(tmp_path, '[Driver]\nKIND = "Mock"\n')).driver.kind == "mock"


def test_paths_count_from_the_settings_file(tmp_path):
    config = load_config(write_settings(tmp_path, MOCK + 'curve = "data/a.csv"\n'))
    assert config.driver.curve == tmp_path / "data" / "a.csv"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "cannot read it"), ("#" * 1_000_001, "limit of 1 MB")],
    ids=["absent", "huge"],
)
def test_an_unreadable_file_is_refused_with_the_cause(tmp_path, content, cause):
    if content:
        (tmp_path / "roof.toml").write_text(content)
    with pytest.raises(ValueError, match=cause):
        load_config(tmp_path / "roof.toml")

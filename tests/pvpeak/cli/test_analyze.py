import contextlib
import json
import os
import pty
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner

from pvmodel.files.curves import write_curve
from pvpeak.cli.analyze import command
from tests.controller.diagnosis.support import WEAK_CELL, array_of, found, sweep
from tests.support import PVPEAK, pvpeak, write_settings

PNG = b"\x89PNG"


@pytest.fixture
def files(tmp_path):
    paths = {name: tmp_path / f"{name}.csv" for name in ("sound", "[red]weak $x^$", "bad")}
    write_curve(paths["sound"], sweep(array_of(), suns=0.7))
    write_curve(paths["[red]weak $x^$"], sweep(array_of(), cell_faults=(WEAK_CELL,)))
    paths["bad"].write_text("no curve here\n")
    return list(paths.values())


def analyze(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)))


def reports(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_a_bad_file_does_not_stop_the_rest(files, tmp_path):
    sound, weak, bad = files
    result = pvpeak("analyze", "--json", sound, bad, tmp_path / "absent.csv", tmp_path, weak)
    assert result.returncode == 2
    assert [(report["file"], found(report)) for report in reports(result)] == [
        (str(sound), set()),
        (str(weak), {"hotspot_risk"}),
    ]
    assert result.stderr.count("Error: ") == 3
    assert "Traceback" not in result.stderr


def test_settings_and_conditions_reach_the_diagnosis(files, tmp_path):
    result = analyze(
        files[0], "-c", write_settings(tmp_path), "--irradiance", 1000, "--temperature", 25, "--json"
    )
    [report] = reports(result)
    assert (result.exit_code, found(report), report["not_assessed"]) == (0, {"low_current"}, [])


def test_the_text_says_what_was_found_what_was_not_and_what_was_left_out(files):
    text = analyze(files[1]).stdout
    for expected in (
        files[1].name,
        "Pmp",
        "Hotspot risk",
        "thermal camera",
        "No sign of",
        "needs the datasheet",
    ):
        assert expected in text


def test_a_terminal_gets_a_sketch_of_the_curve(files, tmp_path):
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [PVPEAK, "analyze", files[0], "-c", write_settings(tmp_path)], stdout=theirs
    ) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"dots are the datasheet" in shown


def test_each_curve_gets_a_plot_and_no_file_is_overwritten(files, tmp_path):
    earlier = tmp_path / "plot.png"
    earlier.write_text("mine")
    assert analyze(*files[:2], "-c", write_settings(tmp_path), "--plot", earlier).exit_code == 0
    assert earlier.read_text() == "mine"
    assert all((tmp_path / f"plot-{number}.png").read_bytes().startswith(PNG) for number in (2, 3))


def test_a_folder_for_plots_is_made(files, tmp_path):
    assert analyze(files[0], "--plot", f"{tmp_path}/plots/").exit_code == 0
    assert (tmp_path / "plots" / "sound.png").read_bytes().startswith(PNG)


def test_a_name_that_the_locale_cannot_spell_is_no_error(files, tmp_path):
    path = files[0].rename(tmp_path / "größe.csv")
    result = pvpeak("analyze", path, env=os.environ | {"PYTHONIOENCODING": "ascii", "COLUMNS": "500"})
    assert (result.returncode, result.stderr) == (0, "")
    assert "gr??e.csv" in result.stdout


@pytest.mark.parametrize(
    "option", [("--irradiance", "nan"), ("--irradiance", "-5"), ("--temperature", "300")]
)
def test_impossible_conditions_are_refused(files, option):
    result = analyze(files[0], *option)
    assert result.exit_code == 2
    assert option[0] in result.stderr


def write_timed(path, volts, amps):
    rows = np.column_stack([np.arange(len(volts)), volts, amps])
    np.savetxt(path, rows, delimiter=",", header="seconds,volts,amps", comments="")
    return path


def test_a_recording_is_told_from_a_sweep_that_has_times(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.02, (2, 60))
    held = write_timed(tmp_path / "held.csv", 30 + noise[0], np.repeat([8.0, 0.0], 30) + noise[1])
    curve = sweep(array_of(), span=(0.6, 1))
    swept = write_timed(tmp_path / "swept.csv", curve.volts, curve.amps)
    recording, report = reports(analyze(held, swept, "--json"))
    assert (recording["verdict"], recording["at_s"]) == ("open_circuit", 30)
    assert report["p_mp"] == pytest.approx(250, rel=0.01)
    assert "p_mp" in reports(analyze(held, "--curve", "--json"))[0]
    assert "verdict" in reports(analyze(swept, "--recording", "--json"))[0]


def test_each_string_of_a_measured_recording_gets_its_own_verdict(shared_data):
    result = analyze(shared_data / "timeseries/string-short-circuit-1s.csv", "--json")
    assert [report["verdict"] for report in reports(result)] == ["normal", "short_circuit"]


def test_awkward_exports_give_their_key_points(shared_data):
    exports = shared_data / "exports"
    [changing_light] = reports(analyze(exports / "esl-solar-500-module.txt", "--json"))
    assert changing_light["p_mp"] == pytest.approx(416, abs=1)
    assert not found(changing_light)
    columns = "--volts-column", 2, "--amps-column", 3
    [coarse] = reports(analyze(exports / "oscilloscope-one-panel.csv", *columns, "--json"))
    assert len(coarse["peaks"]) == 1

import csv
import json

import pytest
from click.testing import CliRunner

from pvmodel.array import Conditions
from pvmodel.errors import InputError
from pvmodel.files.curves import write_curve
from pvpeak.cli.simulate import command
from pvpeak.simulation.plot import MOST_POINTS, Timeline
from pvpeak.simulation.setup import Scenery, set_up
from tests.support import make_config, write_settings


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(*arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


def test_with_no_arguments_it_runs_the_shade_scenario_on_the_example_module():
    summary = simulate()
    assert "the example module" in summary
    assert "shade: The light on the array is uneven." in summary


def test_the_trace_adds_up_to_the_summary(tmp_path):
    run = simulate("shade", "--for", 30, "--compare", "-o", "trace.csv", "--plot", "run.png", "--json")
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    assert (len(rows), run["seconds"]) == (300, 30)
    for key, column in (
        ("energy", "watts"),
        ("available", "available_watts"),
        ("hill_climber", "hill_climber_watts"),
    ):
        assert run[f"{key}_wh"] == pytest.approx(sum(float(row[column]) for row in rows) / 36000, rel=1e-5)
    assert run["efficiency"] == run["energy_wh"] / run["available_wh"]
    assert run["hill_climber_wh"] < 0.8 * run["energy_wh"]
    assert sum("shade" in row["events"].split() for row in rows) == run["event_counts"]["shade"] == 1
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_same_run_gives_the_same_figures_with_or_without_the_climber():
    alone, beside = simulate("--for", 20, "--json"), simulate("--for", 20, "--compare", "--json")
    assert alone == {key: value for key, value in beside.items() if key != "hill_climber_wh"}


def test_settings_for_an_instrument_are_simulated_with_their_array_and_limits(tmp_path):
    rest = '[driver]\nkind = "scpi"\naddress = "ASRL/absent/port::INSTR"\n[limits]\nwatts = 300\n'
    run = simulate("clear", "-c", write_settings(tmp_path, rest, modules=2), "--json")
    assert run["available_wh"] == pytest.approx(2 * 31.0 * 8.07 / 60, rel=1e-3)
    assert 250 / 60 < run["energy_wh"] < 300 / 60


def test_a_curve_with_no_settings_gets_an_array_to_suit_it(tmp_path):
    curve = make_config(10).array.model().curve(Conditions([0.2] * 9 + [1.0] * 21))
    write_curve(tmp_path / "string.csv", curve)
    run = simulate("--curve", "string.csv", "--json")
    assert run["available_wh"] == pytest.approx(curve.peak_watts / 60, rel=1e-3)
    assert run["efficiency"] > 0.95


def test_a_record_runs_from_night_to_night(tmp_path):
    (tmp_path / "sun.csv").write_text(
        "seconds,s1,s2\n0,0,-2\n30,0,-2\n60,0,800\n200,0,800\n230,0,-2\n300,0,-2\n"
    )
    run = simulate("--irradiance", "sun.csv", "--irradiance-column", "s2", "--json")
    assert run["seconds"] == 300
    assert run["state_seconds"]["idle"] > 60
    assert run["efficiency"] > 0.9
    assert simulate("--irradiance", "sun.csv", "--json")["efficiency"] is None


def test_an_earlier_file_is_kept(tmp_path):
    (tmp_path / "trace.csv").write_text("mine")
    simulate("--for", 1, "-o", "trace.csv")
    assert (tmp_path / "trace.csv.~1~").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["shade", "--curve", "a.csv"], "--curve replaces the model"),
        (["--irradiance-column", "2"], "needs --irradiance"),
        (["--irradiance", "800"], "takes a file"),
        (["--curve", "a.csv", "-o", "a.csv"], "already reads or writes"),
        (["-o", "absent/trace.csv"], "there is no folder"),
        (["--plot", "run.doc"], "should end in .png"),
        (["-c", "absent.toml"], "cannot read it"),
    ],
)
def test_a_slip_is_refused_before_the_run(tmp_path, arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(*arguments)
    assert not list(tmp_path.iterdir())


def test_a_long_run_keeps_a_bounded_number_of_points_to_plot():
    moment = next(set_up(None, Scenery(), 1, compare=False).moments())
    timeline = Timeline(20_001)
    for _ in range(20_001):
        timeline.add(moment)
    assert MOST_POINTS / 2 < timeline.columns().shape[1] <= MOST_POINTS

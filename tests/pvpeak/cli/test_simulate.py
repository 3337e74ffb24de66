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
from tests.support import ROOT, make_config, write_settings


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


def settings_for(directory, profile, rest="", kind="scpi", **array):
    address = "ASRL/absent/port::INSTR" if kind == "scpi" else "/absent/port"
    driver = f'[driver]\nkind = "{kind}"\naddress = "{address}"\nprofile = "{profile}"\n'
    return write_settings(directory, driver + rest, **array)


def assumed(path):
    return simulate("clear", "--for", 0.1, "-c", path, "--json")["instrument"]


def test_a_profile_s_ratings_pace_and_timing_are_simulated(tmp_path):
    path = settings_for(tmp_path, "siglent-sdl1000x", strings=2)
    run = simulate("clear", "--for", 30, "-c", path, "-o", "trace.csv", "--json")
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    assert len(rows) == 30 / run["instrument"]["period_s"] == 100
    assert 280 < max(float(row["watts"]) for row in rows) < 300 < float(rows[-1]["available_watts"])
    assert run["instrument"]["delay_s"] == pytest.approx(0.62)
    summary = simulate("clear", "--for", 1, "-c", path)
    assert "siglent-sdl1000x; a reading answers its set point within 0.62 s" in summary
    assert "taken to be one of 150 V, 30 A, 300 W" in summary


def test_slow_readings_cost_energy_unless_the_settings_name_another_timing(tmp_path):
    slow, ideal = (
        simulate("clear", "--for", 10, "-c", settings_for(tmp_path, "rigol-dl3000", rest), "--json")
        for rest in ("", 'timing = "ideal"\n')
    )
    assert slow["efficiency"] < ideal["efficiency"] - 0.02


def test_the_hill_climber_is_told_how_long_to_wait(tmp_path):
    path = settings_for(tmp_path, "rigol-dl3000")
    run = simulate("clear", "--for", 60, "-c", path, "--compare", "--json")
    assert run["hill_climber_wh"] > 0.95 * run["available_wh"]


@pytest.mark.parametrize(
    ("modules", "rest", "limits"),
    [
        (1, "", (120, 60, 750)),  # the emulated model
        (1, "[limits]\nwatts = 150\n", (120, 60, 150)),
        (1, "[limits]\nwatts = 1000\n", (120, 240, 1000)),  # only a larger one can be meant
        (6, "", (500, 15, 200)),
    ],
)
def test_the_model_assumed_is_one_that_suits_the_array_and_the_limits(tmp_path, modules, rest, limits):
    path = settings_for(tmp_path, "itech-it8800", rest, modules=modules)
    assert tuple(assumed(path)["limits"].values()) == limits


def test_it_says_when_run_would_refuse_the_array(tmp_path):
    notes = assumed(settings_for(tmp_path, "rigol-dl3000", modules=5))["notes"]
    assert "`pvpeak run` would refuse this array: its cold Voc is beyond 150 V." in notes


def test_a_profile_of_one_s_own_keeps_the_timing_of_the_one_that_it_extends(tmp_path):
    own = (
        'Extends = "rigol-dl3000"\nmodels = [{ volts = 80, amps = 5, watts = 90 }]\n[pacing]\nperiod = 0.4\n'
    )
    (tmp_path / "mine.toml").write_text(own)
    mine, rigol = (assumed(settings_for(tmp_path, name)) for name in ("mine.toml", "rigol-dl3000"))
    assert (mine["period_s"], mine["delay_s"]) == (0.4, rigol["delay_s"])
    assert mine["limits"] == {"volts": 80, "amps": 5, "watts": 90}


@pytest.mark.parametrize("scenario", ["line-to-line", "line-to-ground"])
@pytest.mark.parametrize("settings", ["a load bought to fit", "the example converter"])
def test_short_circuits_are_caught_within_an_instrument_s_ratings(tmp_path, settings, scenario):
    path = ROOT / "config" / "modbus-boost.toml"
    if settings == "a load bought to fit":
        path = write_settings(
            tmp_path, '[driver]\nkind = "mock"\n[limits]\nwatts = 300\n[control]\nperiod = 0.3\n'
        )
    assert simulate(scenario, "--for", 45, "-c", path, "--json")["event_counts"]["short_circuit"] == 1

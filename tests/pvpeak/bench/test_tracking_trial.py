"""Guards the efficiencies on a few seeded scenes. `pvpeak bench` runs them all."""

import json

import pytest

from pvpeak.bench import scenes
from pvpeak.bench.tracking.entrants import DEFAULT
from pvpeak.bench.tracking.trial import make_trials, score_trials
from tests.support import pvpeak

SLOPE_REGION, CLIMBER = "pvpeak slope-region", "perturb and observe"


def test_shade_arrivals_are_found_quickly():
    cases = [scenes.arrival_case(f"guard/{n}") for n in range(160)]
    rows = score_trials({"arrival": cases}, [DEFAULT, SLOPE_REGION, CLIMBER], map)
    assert rows[DEFAULT]["found"] >= 99
    assert rows[DEFAULT]["lost"] <= 4
    assert rows[SLOPE_REGION]["found"] >= 90
    assert rows[CLIMBER]["found"] < 60, "the scenes are too easy to prove anything"


def test_the_default_meets_its_targets_in_steady_and_changing_light():
    trials = make_trials("guard", None, quick=True)
    row = score_trials({key: trials[key] for key in ("static", "ramps", "shadows", "slow")}, [DEFAULT], map)[
        DEFAULT
    ]
    assert row["static"] >= 99.9
    assert row["ramps"] >= 99.5
    assert row["shadows"] >= 98.2
    assert row["slow"] >= 95.5


def test_measured_curves_and_cloud(shared_data):
    measured = scenes.measured_cases(shared_data)
    assert len(measured) > 100
    rows = score_trials({"measured": measured}, [DEFAULT, SLOPE_REGION], map)
    assert rows[DEFAULT]["measured_mean"] >= 99.5
    assert rows[DEFAULT]["measured_worst"] >= 97
    assert rows[SLOPE_REGION]["measured_mean"] >= 99
    cloud = score_trials({"cloud": [scenes.cloud_case("guard", shared_data)]}, [DEFAULT], map)[DEFAULT]
    assert cloud["cloud"] >= 99.85
    assert cloud["false_shade"] == 0


def test_the_command_prints_a_table_and_keeps_an_earlier_file(tmp_path):
    (tmp_path / "bench.json").write_text("earlier")
    done = pvpeak("bench", "--quick", "--only", "deviations", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Simulated" in done.stdout
    assert json.loads((tmp_path / "bench.json").read_text())["results"]
    assert (tmp_path / "bench.json.~1~").read_text() == "earlier"


def test_a_folder_without_the_data_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"no curves/index\.csv"):
        make_trials("guard", tmp_path, quick=True)

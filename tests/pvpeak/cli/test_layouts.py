import json

import pytest
from click.testing import CliRunner

from pvmodel.errors import InputError
from pvpeak.cli.layouts import command
from pvpeak.simulation.layouts import module_lights
from tests.support import pvpeak, write_settings


def layouts(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False).stdout


def test_each_layout_gets_its_peak_its_peak_count_and_its_loss(tmp_path):
    printed = layouts("-c", write_settings(tmp_path, modules=3, strings=2), "--shade", "1:0.2", "--json")
    series, _, _, parallel = rows = [json.loads(line) for line in printed.splitlines()]
    assert [(row["modules_per_string"], row["strings"]) for row in rows] == [(6, 1), (3, 2), (2, 3), (1, 6)]
    # In series the shaded module is bypassed. In parallel it still gives its fifth.
    assert series["loss_percent"] == pytest.approx(100 / 6, abs=1)
    assert series["v_mp"] == pytest.approx(5 * 31, abs=3)
    assert parallel["loss_percent"] == pytest.approx(80 / 6, abs=0.5)
    assert (series["peak_count"], parallel["peak_count"]) == (2, 1)


def test_a_listed_module_needs_no_settings_and_an_earlier_plot_is_kept(tmp_path):
    (tmp_path / "cost.png").write_text("mine")
    done = pvpeak(
        "layouts",
        "--module",
        "CS6P-250P",
        "--count",
        21,
        "--shade",
        "1-2:20%",
        "--plot",
        "cost.png",
        cwd=tmp_path,
    )
    assert done.returncode == 0
    assert "Loss %" in done.stdout
    assert (tmp_path / "cost.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "cost.png.~1~").read_text() == "mine"


def test_shadows_that_overlap_multiply():
    assert module_lights(5, ["1-2, 4:0.5", "2:10%"]).tolist() == [0.5, 0.05, 1, 0.5, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--shade", "2"], "MODULES:LIGHT"),
        (["--shade", "1:20"], "from 0 to 1"),
        (["--shade", "0-3:0.5"], "from 1 to 4"),
        (["--shade", "1-4:0"], "no light"),
        (["--irradiance", "nan"], "numbers"),
        (["--module", "CS6P-250P"], "--count"),
        (["--plot", "no/such/folder.png"], "no folder"),
        (["--plot", "cost.doc"], "should end in .png"),
    ],
)
def test_a_mistake_is_named(tmp_path, arguments, cause):
    with pytest.raises(InputError, match=cause):
        layouts("-c", write_settings(tmp_path, modules=4), *arguments)

import json

import pytest
from click.testing import CliRunner

from pvpeak.cli.reproduce import command
from tests.support import pvpeak


def test_each_case_has_the_papers_figure_ours_the_difference_and_a_label():
    done = pvpeak("reproduce", "Abdulmawjood")
    assert done.returncode == 0
    row = next(line for line in done.stdout.splitlines() if line.startswith("Module peak, W"))
    assert row.split()[-4:] == ["250.0", "254.3", "+4.3", "exact"]
    assert "not reproducible" in done.stdout


def test_json_holds_the_same_cases():
    printed = json.loads(
        CliRunner().invoke(command, ["gosumbonggot", "--json"], catch_exceptions=False).stdout
    )
    case = printed["sections"][0]["cases"][1]
    assert case["kind"] == "in_kind"
    assert case["difference"] == pytest.approx(case["ours"] - case["paper"])


def test_an_unknown_paper_is_refused_with_the_choices():
    result = CliRunner().invoke(command, ["smith"])
    assert result.exit_code == 2
    assert "zabihi" in result.stderr

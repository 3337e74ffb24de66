import pytest

from controller.diagnosis.curve.findings import ADVICE, CURVE_KINDS
from pvpeak.bench.diagnosis import deviation_trial, hotspot_trial


def test_the_shape_rule_meets_its_targets_where_the_papers_rule_does_not():
    row = hotspot_trial.score_family("test", hotspot_trial.Family(hotspot_trial.SINGLE_STRINGS, 40), map)
    assert row["caught"] >= 95 > row["slope_caught"]
    assert row["false_alarms"] <= 2.5
    assert row["sound_cost"] < 2.3
    assert row["shaded_cost"] < 10


def test_each_fault_is_named_nine_times_in_ten():
    rows = deviation_trial.confusion("test", 80, map)
    for kind in CURVE_KINDS:
        assert rows[ADVICE[kind].title][kind] >= 90, kind
        assert rows["Sound"][kind] <= 5, kind


def test_measured_curves_meet_their_targets(shared_data):
    peak, stepped, sandia, smooth, hotspots = deviation_trial.measured(shared_data).values()
    assert (peak["curves"], stepped["curves"], sandia["curves"]) == (131, 68, 10)
    assert peak["percent"] >= 98
    assert stepped["percent"] >= 95
    assert sandia["count"] == smooth["count"] == hotspots["count"] == 0


@pytest.mark.parametrize("trial", [deviation_trial, hotspot_trial])
def test_a_quick_run_fills_its_table_without_measured_data(trial):
    [table] = trial.run(True, None, map)
    assert all(set(row) == {column.key for column in table.columns} for row in table.rows.values())

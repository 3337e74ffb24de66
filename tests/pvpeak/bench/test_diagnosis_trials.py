import pytest

from controller.diagnosis.curve.findings import ADVICE, CURVE_KINDS
from pvpeak.bench.diagnosis import deviation_trial, field_trial, hotspot_trial, stc_trial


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


def test_measured_modules_meet_their_targets(shared_data):
    percents = {name: row["percent"] for name, row in field_trial.tallies(shared_data, map, every=6).items()}
    assert percents.pop("No settings: any finding, nist-day") <= 2
    assert percents.pop("Any finding, ucf-cracks that lost over 10 %") >= 95
    assert percents.pop("Resistance among the causes, ucf-aged") >= 80
    assert set(percents.values()) == {0}


def test_the_worked_example_of_procedure_2():
    assert stc_trial.worked_example() == pytest.approx((31.546, 8.147), abs=0.001)


def test_one_modules_curves_agree_at_stc(shared_data):
    row = stc_trial.measured(shared_data, map, every=4)["sandia-matrix"]
    assert min(row["translated"], row["close"]) >= 90
    assert row["covered"] >= 95

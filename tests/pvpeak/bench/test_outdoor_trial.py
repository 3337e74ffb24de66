from pvpeak.bench.outdoor import trial
from pvpeak.bench.tracking.entrants import DEFAULT
from pvpeak.bench.tracking.race import Score, race_all


def test_each_tracker_is_compared_with_the_best_of_the_others():
    def results(*percents):
        return {"pole": [(None, Score(0.1, drawn=percent, available=100)) for percent in percents]}

    rows = trial.summarise({"ours": results(99, 99), "steady": results(96, 96), "lucky": results(99.5, 50)})
    assert rows["ours"] == {"pole": 99, "mean": 99, "loss_ratio": 0.25, "worst_gap": -0.5}
    assert rows["steady"]["loss_ratio"] == 4


def test_the_default_leads_the_short_scan_and_raises_no_stream_of_events():
    trials = trial.make_trials("guard", trial.QUICK_KINDS, 1, "ideal", None)
    results = race_all(trials, [DEFAULT, "short scan"], map)
    assert trial.summarise(results)[DEFAULT]["loss_ratio"] < 1
    counts = trial.count_events([score for cases in results[DEFAULT].values() for _, score in cases])
    assert counts["searches"] > 1
    assert counts["shade_events"] <= 2
    assert counts["false_findings"] == 0

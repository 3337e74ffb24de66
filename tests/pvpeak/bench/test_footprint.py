"""That the trials work. Their figures are for `pvpeak bench` to report, on a quiet machine."""

from pvpeak.bench.footprint import trial as footprint
from pvpeak.bench.footprint.year import Year, largest_megabytes


def test_the_quick_trial_measures_a_running_daemon_and_the_start_up():
    running, start_up = footprint.run(quick=True, data=None, mapper=map)
    (figures,) = running.rows.values()
    assert 0 < figures["samples_per_s"] < 12
    assert 30 < figures["resident_mb"] <= 100
    assert list(start_up.rows) == ["import numpy", "pvpeak status", "pvpeak --help"]


def test_the_size_of_a_history_includes_its_curves():
    year = Year(scans_a_day=100, points_a_scan=1000, searches_a_day=0)
    assert largest_megabytes(year, days=1) > 1.6

"""That the trials work, on small cases. Their figures are for `pvpeak bench` to report."""

import pytest

from pvpeak.bench.history import ageing_trial, views_trial


def test_the_trend_shows_a_loss_that_is_large_enough_for_a_few_weeks(monkeypatch):
    monkeypatch.setattr(ageing_trial, "DAYS", 42)
    monkeypatch.setattr(ageing_trial, "CURRENT_LOSS", 0.06)
    (figures,) = ageing_trial.run(quick=True, data=None, mapper=map)[0].rows.values()
    # The first and the last 14 days are compared, whose middles are 28 days apart.
    assert figures["shown_loss_percent"] == pytest.approx(figures["true_loss_percent"] * 28 / 42, abs=0.7)
    assert figures["sweeps"] == 42


def test_every_view_is_timed_on_two_running_daemons(monkeypatch):
    monkeypatch.setattr(views_trial, "_QUICK", views_trial._QUICK._replace(days=45, repeats=1))
    views, daemons = views_trial.run(quick=True, data=None, mapper=map)
    assert all(row["ratio"] > 0 for row in views.rows.values())
    assert len(views.rows) == len(views_trial._VIEWS)
    assert all(row["resident_mb"] > 30 for row in daemons.rows.values())

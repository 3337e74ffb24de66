"""What is concluded from the summaries of days, and from the events of findings."""

import math
from datetime import date, timedelta

import pytest

from controller.core.messages import Event, EventKind
from controller.history.derived.episodes import episodes
from controller.history.derived.gaps import gaps
from controller.history.derived.summaries import Summary, combine, summarize_days
from controller.history.derived.trends import trends
from controller.history.periods import Period
from controller.history.reader import read_history
from controller.history.recorder import open_history
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from tests.controller.history.support import scan_done
from tests.support import make_config

FIRST = date(2020, 3, 10)


def trend_of(days, yearly_loss=0.01, seasonal=0.02):
    def watts(day):
        return 250 * (1 - yearly_loss * day / 365) * (1 + seasonal * math.sin(math.tau * day / 365))

    rows = [
        Summary(str(FIRST + timedelta(day)), stc_p_mp=watts(day), stc_i_sc=8.6, stc_uncertainty=0.04)
        for day in range(days)
    ]

    def source(span, first, last):
        return combine([row for row in rows if str(span.first_day(first)) <= row.date <= str(last)], span)

    return trends(source, FIRST, FIRST + timedelta(days - 1), make_config())


def test_there_is_no_yearly_rate_from_under_two_years():
    found = trend_of(729)
    assert found.yearly_rate is None
    assert found.conclusions[-1] == "A yearly rate needs two years."


@pytest.mark.parametrize("days", [730, 1000, 3650])
def test_the_yearly_rate_is_not_moved_by_seasons_twice_its_size(days):
    rate = trend_of(days).yearly_rate
    assert rate.median == pytest.approx(-0.01, abs=0.0006)
    assert rate.low <= rate.median <= rate.high


def test_a_change_is_given_only_where_the_days_compared_do_not_overlap():
    assert trend_of(27).change is None
    assert trend_of(365, seasonal=0).change == pytest.approx(-0.01 * 351 / 365, rel=0.01)


def test_long_ranges_are_thinned_and_keep_their_uncertainty():
    assert [len(trend_of(days).dates) for days in (100, 700, 3650)] == [100, 101, 121]
    power, i_sc = trend_of(100, yearly_loss=0, seasonal=0).series
    assert power.uncertainties[0] == pytest.approx(10)
    assert i_sc.uncertainties[0] == pytest.approx(8.6 * math.hypot(0.03, 0.01, 3 * 0.0005))


async def test_with_no_sensors_or_sweeps_the_periodic_scans_give_a_trend(tmp_path):
    async with open_history(tmp_path) as history:
        for suns in (0.5, 1.0, 0.7):
            whole = make_config().array.model().curve(Conditions(suns, 25), points=30)
            history.on_event(scan_done(Curve(whole.volts[18:], whole.amps[18:], partial=True)))
    with read_history(tmp_path) as reader:
        days = summarize_days(reader, Period())
    found = trends(lambda *_: days, date.today(), date.today(), make_config())
    assert {series.title: max(series.values) for series in found.series} == pytest.approx(
        {"Power as measured": 250.2, "Voc as measured": 37.9}, rel=0.005
    )
    assert "No Isc or fill factor" in " ".join(found.missing)


def test_gaps_are_what_the_readings_leave_of_a_period_but_for_short_silences():
    covered = [(500, 1000), (600, 700), (1100, 2000), (3000, 3100)]
    assert list(gaps(covered, Period(0, 4000))) == [Period(0, 500), Period(2000, 3000), Period(3100, 4000)]


async def test_a_finding_that_is_raised_again_after_a_restart_dates_from_the_first_time(tmp_path):
    async with open_history(tmp_path) as history:
        for message in ("first", "cleared", "second", "second, after a restart"):
            kind = EventKind.FINDING_CLEARED if message == "cleared" else EventKind.FINDING
            history.on_event(Event(kind, message, {"kind": "steps"}))
    with read_history(tmp_path) as reader:
        found = [(each.finding()["message"], each.until is None) for each in episodes(reader, "steps")]
    assert found == [("second", True), ("first", False)]

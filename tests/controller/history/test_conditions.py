"""Sensor readings with points and curves, and what follows from them."""

import time

import numpy as np
import pytest

from controller.core.messages import Event, EventKind
from controller.diagnosis.report.analysis import analyze_curve
from controller.history.curves import KEY_POINTS
from controller.history.derived.summary_table import summaries
from controller.history.export import curve_csv, write_csv
from controller.history.periods import Period, Span
from controller.history.reader import read_history
from controller.history.recorder import open_history
from controller.history.writing.thinning import Allowances
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.files.curves import read_curves
from tests.controller.history.support import (
    DAY_S,
    NOON,
    SettableClock,
    draw,
    scan_done,
    stored,
    sweep_done,
)
from tests.support import MODULE, make_config

CONFIG = make_config(modules=2, module=MODULE | {"gamma_pmp": -0.4})


def summarized(directory, span=Span.DAY):
    with read_history(directory) as reader:
        return summaries(reader, span)


async def test_points_and_scans_carry_the_readings_of_their_time(tmp_path):
    async with open_history(tmp_path) as history:
        draw(history, 0.3)
        history.on_conditions(800, 45)
        draw(history, 0.3)
        history.on_event(scan_done())
        history.on_conditions(None, 44)
        draw(history, 0.3)
    with read_history(tmp_path) as reader:
        readings = [(point.irradiance, point.temperature) for point in reader.points(Period())]
    assert readings == [(None, None), pytest.approx((800, 45)), (None, pytest.approx(44))]
    (scan,) = stored(tmp_path)["curves"]
    assert (scan["irradiance"], scan["temperature"]) == (800, 45)


async def test_a_sweep_is_stored_with_its_own_conditions_and_what_analyze_gives(tmp_path):
    config, seconds = make_config(), [0.25 * index for index in range(60)][::-1]
    told = {"direction": "reverse", "steady": True, "irradiance_before": 799, "temperature_after": 45.5}
    event = sweep_done(800, 45, seconds=seconds, **told)
    async with open_history(tmp_path, config=config) as history:
        history.on_conditions(100, 10)
        history.on_event(event)
        history.on_event(sweep_done(800, 45, steady=False, irradiance_change=0.1))
    steady, changing = stored(tmp_path)["curves"]
    report = analyze_curve(event.curve, config, 800, 45).to_dict()
    assert steady.items() >= (told | {key: report[key] for key in (*KEY_POINTS, "stc")}).items()
    assert steady["stc"]["of_rated"] == pytest.approx(1, abs=0.01)
    assert changing["stc"] is None
    assert "No power at STC" in changing["notes"][0]
    with read_history(tmp_path) as reader:
        assert reader.curve("1").point_seconds() == seconds


async def test_a_sweep_keeps_its_findings_in_full(tmp_path):
    dirty = sweep_done(700, 45)
    async with open_history(tmp_path, config=make_config()) as history:
        history.on_event(Event(dirty.kind, "Swept.", {"irradiance": 1000, "temperature": 45}, dirty.curve))
    with read_history(tmp_path) as reader:
        found = reader.curve("1").full_findings()
    assert found == analyze_curve(dirty.curve, make_config(), 1000, 45).to_dict()["findings"]
    assert "low_current" in [finding["kind"] for finding in found]


async def test_the_performance_ratio_divides_the_sums_and_leaves_out_gaps_and_darkness(tmp_path):
    async with open_history(tmp_path, SettableClock(tmp_path)) as history:
        for hour, conditions in enumerate([(1000, 50), (800, 25), (None, 25), (900, None), (10, 25)]):
            history.on_conditions(*conditions)
            draw(history, 10, start_s=3600 * hour)
        await history.commit()
        (day,) = stored(tmp_path, CONFIG)["days"]
        await history.thin(Allowances(points=0))
    rated_w = 2 * 31.0 * 8.07
    assert day["performance_ratio"] == pytest.approx(2 * 360 / (rated_w * (1.0 * (1 - 0.004 * 25) + 0.8)))
    assert day["irradiation_wh_m2"] == pytest.approx((1000 + 800 + 900 + 10) * 100 / 3600)
    assert stored(tmp_path, CONFIG)["days"] == [pytest.approx(day)]
    held = make_config(control={"hold": "open-circuit"})
    assert stored(tmp_path, held)["days"][0]["performance_ratio"] is None


async def test_summaries_give_energy_stc_and_shade_by_day_and_month(tmp_path):
    clock = SettableClock(tmp_path)
    async with open_history(tmp_path, clock, make_config()) as history:
        for day, shaded in enumerate([True, True, False]):
            clock.set(NOON + day * DAY_S + 60)
            draw(history, 2)
            history.on_event(Event(EventKind.SEARCH_DONE, "Found.", {"shaded": shaded}))
            await history.commit()
            clock.set(NOON + day * DAY_S + 3660)
            history.on_event(sweep_done(900, 50))
            await history.commit()
            await history.catch_up()
    assert [day.shade[23:28] for day in summarized(tmp_path)] == [".9.0.", ".9.0.", ".0.0."]
    (month,) = summarized(tmp_path, Span.MONTH)
    assert (month.date, month.stc_curves, month.shade[23:28]) == ("2026-06-01", 3, ".6.0.")
    assert (month.energy_wh, month.stc_p_mp) == pytest.approx((6, 250.2), rel=0.01)


async def test_a_scan_with_steps_marks_shade_before_the_finding_is_confirmed(tmp_path):
    stepped = CONFIG.array.model().curve(Conditions([0.3, 0.3, 1, 1, 1, 1]), points=40)
    async with open_history(tmp_path, SettableClock(tmp_path, NOON + 60), CONFIG) as history:
        history.on_event(scan_done(stepped))
        await history.commit()
        await history.catch_up()
    assert stored(tmp_path)["curves"][0]["findings"] == []
    assert summarized(tmp_path)[0].shade[23:26] == ".9."


async def test_summaries_follow_rows_that_move_when_the_clock_is_set(tmp_path):
    clock = SettableClock(tmp_path)
    async with open_history(tmp_path, clock) as history:
        draw(history, 2)
        await history.commit()
        await history.catch_up()
        clock.set(NOON + 40 * DAY_S)
        clock.mark.touch()
        draw(history, 1)
        await history.commit()
        await history.catch_up()
    assert [(each.date, round(each.energy_wh)) for each in summarized(tmp_path, Span.MONTH)] == [
        ("2026-07-01", 3)
    ]


async def test_summaries_follow_a_change_of_time_zone(tmp_path, monkeypatch):
    dates = []
    async with open_history(tmp_path, SettableClock(tmp_path, 1_780_315_200)) as history:  # noon, UTC
        draw(history, 2)
        await history.commit()
        for zone in ("UTC0", "LINT-14"):
            with monkeypatch.context() as patch:
                patch.setenv("TZ", zone)
                time.tzset()
                await history.catch_up()
            time.tzset()
            dates += [day.date for day in summarized(tmp_path)]
    assert dates == ["2026-06-01", "2026-06-02"]


@pytest.mark.parametrize("hysteresis", [0.0, 0.06])
async def test_a_sweep_in_both_directions_keeps_its_hysteresis(tmp_path, hysteresis):
    reverse = sweep_done(800, 40).curve
    count = len(reverse)
    amps = np.ravel([reverse.amps, reverse.amps * (1 - hysteresis)], order="F")
    seconds = np.ravel([np.arange(count)[::-1], count + np.arange(count)], order="F")
    details = {"direction": "both", "seconds": seconds.tolist()}
    async with open_history(tmp_path, SettableClock(tmp_path), make_config()) as history:
        history.on_event(Event(EventKind.SWEEP_DONE, "Swept.", details, Curve(reverse.volts.repeat(2), amps)))
        history.on_event(sweep_done(800, 40, direction="forward"))
    both, one_way = stored(tmp_path)["curves"]
    assert (both["hysteresis"], one_way["hysteresis"]) == (pytest.approx(hysteresis), None)
    assert both["p_mp"] == pytest.approx(one_way["p_mp"], rel=1e-3)
    with read_history(tmp_path) as reader, (tmp_path / "all.csv").open("w") as file:
        write_csv(reader, "curve-points", Period(), None, file)
        (tmp_path / "one.csv").write_text(curve_csv(reader.curve("1")))
    labels = ["1 reverse", "1 forward"] if hysteresis else ["curve 1"]
    assert [each.label for each in read_curves(tmp_path / "all.csv")] == [*labels, "curve 2"]
    assert len(read_curves(tmp_path / "one.csv")) == len(labels)

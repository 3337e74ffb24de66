import numpy as np
import pytest

from controller.core.messages import Event, EventKind
from controller.history.export import curve_csv
from controller.history.periods import Period
from controller.history.reader import read_history
from controller.history.recorder import open_history
from controller.history.writing.thinning import Allowances
from pvmodel.curve import Curve
from pvmodel.errors import InputError
from tests.controller.history.support import (
    CURVE,
    DAY_S,
    NOON,
    SettableClock,
    draw,
    energy_by_day,
    scan_done,
    stored,
    sweep_done,
)
from tests.support import make_config

CURVE_BYTES = 16 * len(CURVE) + 80


async def test_old_points_are_merged_and_every_day_keeps_its_energy(tmp_path):
    async with open_history(tmp_path, SettableClock(tmp_path, NOON + DAY_S / 2 - 1795)) as history:
        draw(history, 360)
        await history.commit()
        before = energy_by_day(tmp_path)
        await history.thin(Allowances(points=30))
    with read_history(tmp_path) as reader:
        points = list(reader.points(Period()))
    assert [round(point.seconds) for point in points] == [300] * 11 + [10] * 30
    assert [point.watts for point in points] == pytest.approx([360] * 41)
    assert energy_by_day(tmp_path) == before == {"2026-06-01": 180, "2026-06-02": 180}


async def test_of_old_curves_a_scan_an_hour_stays_with_every_sweep_and_change_of_findings(tmp_path):
    clock = SettableClock(tmp_path)
    sweep = Event(EventKind.SWEEP_DONE, "Swept.", curve=CURVE)
    plain, risky = scan_done(), scan_done(findings=["hotspot_risk"])
    by_minute = {
        1: plain,
        11: plain,
        15: sweep,
        21: plain,
        31: risky,
        41: risky,
        61: risky,
        71: risky,
        81: risky,
    }
    async with open_history(tmp_path, clock) as history:
        for minute, event in by_minute.items():
            clock.set(NOON - NOON % 3600 + 60 * minute)
            history.on_event(event)
            await history.commit()
            await history.thin(Allowances(curve_bytes=CURVE_BYTES))
    assert [curve["id"] for curve in stored(tmp_path)["curves"] if curve["has_points"]] == [1, 3, 5, 7, 9]


async def test_with_no_room_for_points_every_curve_keeps_its_figures(tmp_path):
    config = make_config(store={"curve_megabytes": 0})
    async with open_history(tmp_path, config=config) as history:
        history.on_event(sweep_done(irradiance=800, temperature=45, scheduled=True))
        await history.commit()
        (before,) = stored(tmp_path)["curves"]
        await history.thin(Allowances.of(config))
    assert before["stc"]
    assert stored(tmp_path)["curves"] == [before | {"has_points": False}]
    with pytest.raises(InputError, match="thinned away"), read_history(tmp_path) as reader:
        curve_csv(reader.curve("1"))


async def test_of_old_scheduled_sweeps_one_an_hour_keeps_its_points(tmp_path):
    clock = SettableClock(tmp_path)
    async with open_history(tmp_path, clock) as history:
        for minute in (1, 21, 41, 61, 81):
            clock.set(NOON - NOON % 3600 + 60 * minute)
            history.on_event(Event(EventKind.SWEEP_DONE, "Swept.", {"scheduled": True}, CURVE))
            await history.commit()
            await history.thin(Allowances(curve_bytes=0))
    assert [curve["id"] for curve in stored(tmp_path)["curves"] if curve["has_points"]] == [1, 4]


async def test_a_flood_of_routine_events_does_not_push_out_a_fault(tmp_path):
    async with open_history(tmp_path) as history:
        history.on_event(Event(EventKind.FAULT, "Over 12 A."))
        for index in range(100):
            history.on_event(Event(EventKind.SEARCH_DONE, f"Search {index:41}"))  # 100 bytes
        await history.commit()
        await history.thin(Allowances(routine_event_bytes=300))
    assert [event["message"].split()[-1] for event in stored(tmp_path)["events"]] == ["A.", "97", "98", "99"]


async def test_once_its_allowances_are_spent_the_file_grows_only_by_the_figures_of_its_curves(tmp_path):
    allowances = Allowances(100, 20_000, 20_000, 2000, 2000)
    curve = Curve.from_points(np.arange(200), np.ones(200))
    clock, sizes = SettableClock(tmp_path), []
    for hour in range(30):
        clock.set(NOON + 3600 * hour)
        async with open_history(tmp_path, clock) as history:
            for _ in range(5):
                history.on_event(scan_done(curve))
                history.on_event(Event(EventKind.FAULT, "Over 12 A."))
            await history.commit()
            await history.thin(allowances)
        sizes.append((tmp_path / "history.db").stat().st_size)
    assert (sizes[-1] - sizes[9]) / (20 * 5) < 0.1 * 16 * len(curve)


async def test_a_clock_far_in_the_future_thins_nothing(tmp_path):
    clock = SettableClock(tmp_path)
    async with open_history(tmp_path, clock) as history:
        draw(history, 30)
        history.on_event(scan_done())
        history.on_event(scan_done())
        await history.commit()
        before = stored(tmp_path)
        clock.set(NOON + 30_000 * DAY_S)
        await history.thin(Allowances())
    assert stored(tmp_path) == before

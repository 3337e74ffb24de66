import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.core.messages import Sample, State
from controller.history.recorder import open_history
from controller.history.writing.meter import Meter
from controller.view import Notice
from tests.controller.history.support import (
    DAY_S,
    NOON,
    SettableClock,
    draw,
    energy_by_day,
    scan_done,
    stored,
)


async def test_the_total_is_saved_on_a_clean_stop_and_carries_on_in_the_next_run(tmp_path):
    async with open_history(tmp_path) as history:
        draw(history, 2.5)
        first_total = history.energy_wh
    assert stored(tmp_path)["energy_wh"] == first_total == pytest.approx(2.5)

    async with open_history(tmp_path) as history:
        assert history.energy_wh == first_total
        draw(history, 1)
    assert stored(tmp_path)["energy_wh"] == pytest.approx(3.5)


async def test_time_without_the_instrument_counts_for_nothing(tmp_path):
    async with open_history(tmp_path) as history:
        for t in (0, 10):
            history.on_sample(Sample(t, 36, 10), State.TRACKING)
        history.on_event(Notice("offline", "Gone."))
        for t in (40, 50):
            history.on_sample(Sample(t, 36, 10), State.TRACKING)
        assert history.energy_wh == pytest.approx(2)


_READINGS = st.one_of(st.floats(-1000, 1000), st.sampled_from([math.nan, math.inf, -math.inf]))


@settings(max_examples=60)
@given(st.lists(st.tuples(st.floats(-1, 400), _READINGS, _READINGS), max_size=30))
def test_no_readings_make_the_total_fall_or_part_from_its_points(readings):
    meter, t, points = Meter(), 0.0, []
    for step_s, volts, amps in readings:
        t, before = t + step_s, meter.energy_wh
        points.append(meter.add(Sample(t, volts, amps), State.TRACKING))
        assert before <= meter.energy_wh < math.inf
    points.append(meter.close_point())
    assert sum(point.energy_wh for point in points if point) == pytest.approx(meter.energy_wh)


async def test_energy_is_shared_between_days_at_local_midnight(tmp_path):
    async with open_history(tmp_path, SettableClock(tmp_path, NOON + DAY_S / 2 - 25)) as history:
        draw(history, 10)
    assert energy_by_day(tmp_path) == {"2026-06-01": 3, "2026-06-02": 7}


@pytest.mark.parametrize(
    ("step_s", "days"),
    [
        (3 * DAY_S, {"2026-06-01": 2, "2026-06-04": 3}),
        (-DAY_S, {"2026-05-31": 3, "2026-06-01": 2}),
        (-10, {"2026-06-01": 5}),
        (-NOON, {"2026-06-01": 5}),  # to 1970, which is not believed
    ],
)
async def test_a_clock_that_steps_neither_adds_energy_nor_loses_any(tmp_path, step_s, days):
    clock = SettableClock(tmp_path)
    async with open_history(tmp_path, clock) as history:
        draw(history, 2)
        await history.commit()
        clock.set(NOON + step_s)
        draw(history, 3)
    assert stored(tmp_path)["energy_wh"] == pytest.approx(5)
    assert energy_by_day(tmp_path) == days


async def test_what_was_stored_in_1970_gets_its_date_once_the_clock_is_set(tmp_path):
    async with open_history(tmp_path, SettableClock(tmp_path, 20)) as earlier_run:
        draw(earlier_run, 1)
    clock = SettableClock(tmp_path, 20)
    async with open_history(tmp_path, clock) as history:
        draw(history, 2)
        history.on_event(scan_done())
        await history.commit()
        assert energy_by_day(tmp_path) == {None: 3}
        assert stored(tmp_path)["events"][0]["time"] is None
        clock.set(NOON)
        draw(history, 4)
    assert energy_by_day(tmp_path) == {None: 1, "2026-06-01": 6}
    result = stored(tmp_path)
    assert result["events"][0]["time"][:10] == result["curves"][0]["time"][:10] == "2026-06-01"
    assert result["energy_wh"] == pytest.approx(7)


async def test_a_run_that_resumed_from_the_last_shutdown_is_moved_when_the_network_sets_the_clock(tmp_path):
    async with open_history(tmp_path, SettableClock(tmp_path)) as yesterday:
        draw(yesterday, 1)
    clock = SettableClock(tmp_path, NOON + 60)
    async with open_history(tmp_path, clock) as history:
        draw(history, 2)
        await history.commit()
        clock.set(NOON + DAY_S)
        clock.mark.touch()
        draw(history, 4)
    assert energy_by_day(tmp_path) == {"2026-06-01": 1, "2026-06-02": 6}

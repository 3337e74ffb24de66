import asyncio
import math
import sqlite3
import threading
from contextlib import closing

import pytest

from controller.core.messages import Event, EventKind
from controller.history import recorder
from controller.history.periods import Period
from controller.history.reader import read_history
from controller.history.recorder import open_history
from controller.history.writing.writer import Writer
from controller.view import Notice
from pvmodel.curve import Curve
from tests.controller.history.support import CURVE, draw, scan_done, stored


async def until_stored(directory, condition):
    async with asyncio.timeout(20):
        while not condition(stored(directory)):  # noqa: ASYNC110 (a file cannot signal)
            await asyncio.sleep(0.01)


async def test_samples_wait_in_memory_for_their_batch(tmp_path):
    async with open_history(tmp_path) as history:
        draw(history, 2)
        await asyncio.sleep(0.05)
        assert stored(tmp_path)["energy_wh"] == 0
        await history.commit()
        assert stored(tmp_path)["energy_wh"] == pytest.approx(2)


async def test_batches_are_committed_unasked(tmp_path, monkeypatch):
    assert recorder.COMMIT_INTERVAL_S <= 60
    monkeypatch.setattr(recorder, "COMMIT_INTERVAL_S", 0.02)
    monkeypatch.setattr(recorder, "SHORTEST_COMMIT_INTERVAL_S", 0.01)
    async with open_history(tmp_path) as history:
        draw(history, 0.5)  # less than a whole point
        await until_stored(tmp_path, lambda result: result["energy_wh"] > 0.49)
        draw(history, 1)
        await until_stored(tmp_path, lambda result: result["energy_wh"] > 1.49)


async def test_a_fault_is_committed_without_waiting_for_the_batch(tmp_path):
    async with open_history(tmp_path) as history:
        history.on_event(Event(EventKind.FAULT, "Over 12 A."))
        await until_stored(tmp_path, lambda result: result["events"])


async def test_points_events_and_curves_come_back_as_they_went_in(tmp_path):
    async with open_history(tmp_path) as history:
        draw(history, 1)
        history.on_event(scan_done(findings=["steps", "hotspot_risk"]))
        history.on_event(
            Event(EventKind.SWEEP_DONE, "Swept.", curve=Curve(CURVE.volts / 3, CURVE.amps, True))
        )
    with read_history(tmp_path) as reader:
        points = list(reader.points(Period()))
        assert reader.curve("latest").curve() == Curve(CURVE.volts / 3, CURVE.amps, True)
    assert sum(point.seconds for point in points) == pytest.approx(10)
    assert (points[0].volts, points[0].amps, points[0].watts) == pytest.approx((36, 10, 360))
    assert points[0].state == "tracking"
    result = stored(tmp_path)
    assert result["events"][0]["details"]["findings"][0]["message"] == "About steps."
    assert [(curve["kind"], curve["partial"], curve["findings"]) for curve in result["curves"]] == [
        ("scan", False, ["hotspot_risk", "steps"]),
        ("sweep", True, []),
    ]


async def test_odd_text_and_numbers_are_stored_harmlessly(tmp_path):
    async with open_history(tmp_path) as history:
        history.on_event(Notice("offline", "'); DROP TABLE events; \x1b[2J\udcff"))
        history.on_event(Event(EventKind.SEARCH_DONE, "Done.", {"watts": math.nan}))
        history.on_event(scan_done(Curve.from_points([1, 2, 3], [5, math.nan, 4])))
        history.on_event(scan_done(Curve.from_points([], [])))
    result = stored(tmp_path)
    assert result["events"][0]["message"] == "'); DROP TABLE events;  [2J "
    assert result["events"][1]["details"] == {"watts": None}
    assert [curve["points"] for curve in result["curves"]] == [2]


async def test_a_disk_that_hangs_holds_up_only_the_commit(tmp_path, monkeypatch):
    hanging, released = threading.Event(), threading.Event()
    write = Writer.write

    def hang_then_write(*arguments):
        hanging.set()
        assert released.wait(60)
        write(*arguments)

    monkeypatch.setattr(Writer, "write", hang_then_write)
    async with open_history(tmp_path) as history:
        draw(history, 1)
        committing = asyncio.create_task(history.commit())
        await asyncio.to_thread(hanging.wait, 60)
        draw(history, 2)
        assert history.energy_wh == pytest.approx(3)
        assert not committing.done()
        released.set()
    assert stored(tmp_path)["days"][-1]["hours"] > 0
    assert sum(day["energy_wh"] for day in stored(tmp_path)["days"]) == pytest.approx(3)


async def test_a_reader_that_never_finishes_does_not_block_commits(tmp_path):
    async with open_history(tmp_path) as history:
        draw(history, 1)
        await history.commit()
        with closing(sqlite3.connect(tmp_path / "history.db")) as lingering:
            lingering.execute("BEGIN")
            lingering.execute("SELECT * FROM points").fetchone()
            draw(history, 1)
            await history.commit()
            assert history.error is None
            assert stored(tmp_path)["energy_wh"] == pytest.approx(2)

import resource
import shutil
import sqlite3
from contextlib import closing, contextmanager

import pytest

from controller.core.messages import Event, EventKind
from controller.history.curves import CurveRow
from controller.history.database.schema import HistoryError
from controller.history.reader import read_history
from controller.history.recorder import open_history
from controller.history.records import EventRow, Point
from controller.history.writing import backlog
from tests.controller.history.support import draw, energy_by_day, scan_done, stored


@contextmanager
def full_disk():
    """No file of this process can grow."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


async def healthy_file(directory, watt_hours=500):
    async with open_history(directory) as history:
        draw(history, watt_hours)
    return directory / "history.db"


def messages(directory):
    return " ".join(event["message"] for event in stored(directory)["events"])


@pytest.mark.usefixtures("capsys")  # captures the log in memory, where pytest would use a file
@pytest.mark.parametrize("full_from_the_start", [False, True])
async def test_a_full_disk_is_reported_and_all_is_stored_once_there_is_room(tmp_path, full_from_the_start):
    await healthy_file(tmp_path, 1)
    async with open_history(tmp_path) as history:
        draw(history, 2)
        if not full_from_the_start:
            await history.commit()
        with full_disk():
            for _ in range(2):
                draw(history, 2)
                history.on_event(scan_done())
                await history.commit()
            committed_wh = stored(tmp_path)["energy_wh"]
        assert "full" in history.error
        assert history.energy_wh == pytest.approx(7)
        assert committed_wh == pytest.approx(1 if full_from_the_start else 3)
        await history.commit()
        assert history.error is None
    assert sum(energy_by_day(tmp_path).values()) == pytest.approx(7)
    assert stored(tmp_path)["energy_wh"] == pytest.approx(7)
    assert len(stored(tmp_path)["curves"]) == 2
    assert messages(tmp_path).count("History is not being stored") == 1
    assert "being stored again" in messages(tmp_path)
    assert not list(tmp_path.glob("*damaged*"))


async def test_a_store_that_cannot_be_made_is_reported_and_energy_is_still_counted(tmp_path):
    (tmp_path / "file").touch()
    async with open_history(tmp_path / "file" / "store") as history:
        draw(history, 2)
        await history.commit()
        assert "Not a directory" in history.error
        assert history.energy_wh == pytest.approx(2)


def test_the_backlog_stays_small_and_keeps_all_energy_and_the_rare_events():
    waiting = backlog.Backlog()
    waiting.add_event(EventRow.of(Event(EventKind.FAULT, "Over 12 A."), 0))
    for index in range(20_000):
        waiting.add_point(Point(10.0 * index, 10, 36, 10, 1, "tracking"))
    for _ in range(2 * backlog.MAX_EVENTS):
        waiting.add_event(EventRow.of(scan_done(), 0))
    for index in range(100):
        waiting.add_curve(CurveRow(index, "scan", False, "", 2000, bytes(32_000)))
    assert len(waiting.points) <= backlog.MAX_POINTS
    assert sum(point.energy_wh for point in waiting.points) == 20_000
    assert (len(waiting.events), waiting.events[0].kind) == (backlog.MAX_EVENTS, "fault")
    assert (len(waiting.curves), waiting.curves[-1].time) == (backlog.MAX_CURVE_BYTES // 32_000, 99)


DAMAGE = {
    "text": lambda data: b"not a database\n" * 400,
    "one byte": lambda data: b"x",
    "cut in half": lambda data: data[: len(data) // 2],
    "no header": lambda data: bytes(100) + data[100:],
    "garbled schema": lambda data: data.replace(b"CREATE TABLE points", b"CREATE \xff\xfeBLE points"),
    "a renamed column": lambda data: data.replace(b"message TEXT", b"massage TEXT"),
    "an unknown file format": lambda data: data[:47] + b"\x09" + data[48:],
    "a bad page near the end": lambda data: data[:-8192] + b"\xff" * 4096 + data[-4096:],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
async def test_a_damaged_file_is_set_aside_as_it_was_and_a_new_one_begins(tmp_path, damage):
    path = await healthy_file(tmp_path)
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    with pytest.raises(HistoryError, match="is damaged"):
        stored(tmp_path)

    async with open_history(tmp_path) as history:
        draw(history, 2)
    assert history.error is None
    assert (tmp_path / "history.db.damaged-1").read_bytes() == damaged
    assert sum(energy_by_day(tmp_path).values()) == 2
    assert "kept as" in messages(tmp_path)


async def test_the_total_is_carried_over_from_a_damaged_file_that_still_tells_it(tmp_path):
    path = await healthy_file(tmp_path)
    path.write_bytes(DAMAGE["a bad page near the end"](path.read_bytes()))
    async with open_history(tmp_path) as history:
        draw(history, 2)
    assert stored(tmp_path)["energy_wh"] == pytest.approx(502)


async def test_a_file_damaged_after_a_kill_is_set_aside_with_its_log(tmp_path):
    async with open_history(tmp_path / "live") as history:
        draw(history, 3)
        await history.commit()
        store = shutil.copytree(tmp_path / "live", tmp_path / "killed")
    (store / "history.db").write_bytes(b"garbage!" * 512)
    log = (store / "history.db-wal").read_bytes()
    await healthy_file(store, 1)
    assert (store / "history.db.damaged-1").read_bytes() == b"garbage!" * 512
    assert (store / "history.db.damaged-1-wal").read_bytes() == log
    assert stored(store)["energy_wh"] == pytest.approx(4)


async def test_a_garbled_event_does_not_hide_the_rest(tmp_path):
    async with open_history(tmp_path) as history:
        draw(history, 1)
        history.on_event(scan_done())
    path = tmp_path / "history.db"
    path.write_bytes(path.read_bytes().replace(b'Scanned.{"', b"Sc\xffnned.\xff\xff"))
    (event,) = stored(tmp_path)["events"]
    assert (event["message"], event["details"]) == ("Sc\N{REPLACEMENT CHARACTER}nned.", {})


async def test_a_second_damaged_file_does_not_replace_the_first(tmp_path):
    for text in ("first", "second"):
        (tmp_path / "history.db").write_text(text)
        await healthy_file(tmp_path, 1)
    assert [path.read_text() for path in sorted(tmp_path.glob("*damaged*"))] == ["first", "second"]


async def test_another_programs_database_is_set_aside_not_added_to(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.db")) as other:
        other.execute("CREATE TABLE visits (url)")
    before = (tmp_path / "history.db").read_bytes()
    await healthy_file(tmp_path, 1)
    assert (tmp_path / "history.db.damaged-1").read_bytes() == before


async def test_a_file_removed_under_the_daemon_is_begun_again_with_its_total(tmp_path):
    async with open_history(tmp_path) as history:
        draw(history, 1)
        await history.commit()
        (tmp_path / "history.db").unlink()
        draw(history, 2)
    with read_history(tmp_path) as reader:
        assert reader.energy_wh() == pytest.approx(3)

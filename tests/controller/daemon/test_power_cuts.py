"""A note is on the disk when the store says so, and a write that failed never lands later than it should."""

import asyncio
import errno
import os
import stat
import threading
from unittest.mock import Mock

import pytest

from controller.daemon.store import writer
from controller.daemon.store.folder import Store

FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def synced(tmp_path, monkeypatch):
    """What a power cut would leave: the names as the folder was last synced, and each file's synced size."""
    synced = {"names": [], "sizes": []}

    def fsync(descriptor):
        if stat.S_ISDIR((found := os.fstat(descriptor)).st_mode):
            synced["names"] = sorted(path.name for path in tmp_path.iterdir())
        else:
            synced["sizes"].append(found.st_size)

    monkeypatch.setattr(os, "fsync", fsync)
    return synced


def test_a_note_is_synced_whole_over_the_draft_of_an_earlier_crash_and_so_is_its_removal(tmp_path, synced):
    (tmp_path / "note.json.new").write_text("{")
    Store(tmp_path).write_note("note.json", {"reason": "heat"})
    assert synced == {"names": ["note.json"], "sizes": [(tmp_path / "note.json").stat().st_size]}
    Store(tmp_path).remove_note("note.json")
    assert synced["names"] == []


def test_a_fault_is_latched_on_a_full_disk(tmp_path, synced, monkeypatch):
    monkeypatch.setattr(Store, "write_note", Mock(side_effect=FULL))
    Store(tmp_path).latch_fault("heat")
    assert (Store(tmp_path).fault(), synced["names"]) == ("the reason was not saved", ["fault.json"])


@pytest.mark.parametrize("replaced", [True, False])
async def test_a_failed_write_is_not_repeated_once_it_is_replaced_or_the_store_is_closed(
    tmp_path, monkeypatch, replaced
):
    monkeypatch.setattr(writer, "RETRY_S", 0.02)
    background, failing = writer.BackgroundWriter(Store(tmp_path)), Mock(side_effect=FULL)
    background.write("the latch", failing)
    assert await background.outcome("the latch") == f"No space left on device in {tmp_path}"
    if replaced:
        background.write("the latch", Mock())
        await background.outcome("the latch")
    else:
        await background.close()
    attempts = failing.call_count
    await asyncio.sleep(0.06)
    assert failing.call_count == attempts


async def test_a_stalled_disk_does_not_hold_up_the_stop(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "STALLED_AFTER_S", 0.01)
    background, released, written = writer.BackgroundWriter(Store(tmp_path)), threading.Event(), []
    background.write("the latch", lambda _: written.append(released.wait(10)))
    await background.close()
    assert not written
    released.set()

"""A reader beside a daemon that starts, writes and stops."""

import os
import sqlite3
from contextlib import closing

import pytest

from controller.history.database.schema import HistoryError
from controller.history.periods import Period
from controller.history.reader import read_history
from controller.history.recorder import open_history
from controller.history.writing.thinning import Allowances
from tests.controller.history.support import draw


async def run_a_daemon(directory):
    """It rewrites most pages of the file."""
    async with open_history(directory) as history:
        draw(history, 300)
        await history.commit()
        await history.thin(Allowances(points=10))


@pytest.mark.parametrize("daemon_is", ["stopped", "running with an empty log"])
async def test_a_reader_sees_the_file_as_it_was_whatever_a_daemon_does_meanwhile(tmp_path, daemon_is):
    async with open_history(tmp_path) as history:
        draw(history, 300)
    with closing(sqlite3.connect(tmp_path / "history.db")) as idle_daemon:
        if daemon_is != "stopped":
            idle_daemon.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        with read_history(tmp_path) as reader:
            await run_a_daemon(tmp_path)
            idle_daemon.execute("PRAGMA wal_checkpoint")
            assert sum(point.energy_wh for point in reader.points(Period())) == pytest.approx(300)


async def test_a_reader_with_no_locks_does_not_call_a_file_damaged_that_changed(tmp_path, monkeypatch):
    async with open_history(tmp_path) as history:
        draw(history, 300)
    os.utime(tmp_path / "history.db", (0, 0))
    monkeypatch.setattr(os, "geteuid", lambda: 54321)  # neither root nor the file's owner
    with pytest.raises(HistoryError, match="Try again"), read_history(tmp_path) as reader:
        await run_a_daemon(tmp_path)
        list(reader.points(Period()))

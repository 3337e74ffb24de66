import asyncio
import filecmp
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from controller.history.database import schema
from controller.history.database.schema import HistoryError
from controller.history.derived.summary_table import summaries
from controller.history.periods import Period, Span
from controller.history.reader import read_history
from controller.history.recorder import open_history
from controller.history.writing.thinning import Allowances
from pvmodel.curve import Curve
from tests.controller.history.support import RELEASED, draw, stored

# One for each format ever released, all with the same contents. Never edit one.
FIXTURES = sorted(Path(__file__).parent.glob("format-*.sql"))
KILLED_AT_A_STATEMENT = """
import os, signal, sqlite3, sys
from controller.history.database import schema
database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA cache_size = 1")  # so that unfinished pages reach the disk
database.set_trace_callback(lambda sql: sys.argv[2] in sql and os.kill(os.getpid(), signal.SIGKILL))
schema.upgrade(database)
"""


def restore(fixture, directory, more=""):
    with closing(sqlite3.connect(directory / "history.db")) as database:
        database.executescript(fixture.read_text() + more)
    return directory / "history.db"


def test_the_present_format_has_a_fixture():
    assert f"format-{schema.VERSION}.sql" in [fixture.name for fixture in FIXTURES]


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda fixture: fixture.stem)
async def test_every_released_format_is_read_and_added_to(tmp_path, fixture):
    restore(fixture, tmp_path)
    result = stored(tmp_path)
    assert result["energy_wh"] == sum(day["energy_wh"] for day in result["days"]) == 21.5
    assert [event["kind"] for event in result["events"]] == ["scan_done", "fault"]
    assert result["curves"][0]["findings"] == ["hotspot_risk", "steps"]
    with read_history(tmp_path) as reader:
        assert [point.watts for point in reader.points(Period())] == [252, 180]
        assert reader.curve("1").curve() == Curve.from_points([0, 31, 37.5], [8.5, 8, 0])

    async with open_history(tmp_path) as history:
        draw(history, 1)
    assert stored(tmp_path)["energy_wh"] == pytest.approx(22.5)
    assert stored(tmp_path)["events"] == result["events"]


async def test_a_file_from_a_newer_release_is_reported_and_left_untouched(tmp_path):
    path = restore(FIXTURES[-1], tmp_path, f"PRAGMA user_version = {schema.VERSION + 1}; DROP TABLE events;")
    before = path.read_bytes()
    async with open_history(tmp_path) as history:
        draw(history, 1)
        await history.commit()
        assert "newer pvpeak" in history.error
        assert history.energy_wh == pytest.approx(22.5)
    with pytest.raises(HistoryError, match="newer pvpeak"):
        stored(tmp_path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def contents(directory):
    with read_history(directory) as reader:
        rows = list(reader.points(Period())), [row.data for row in reader.curves(Period())]
        days = summaries(reader, Span.DAY)
        return reader.version, (stored(directory), rows, days)


async def upgrade(directory):
    async with open_history(directory) as history:
        assert not await history.catch_up()


def test_a_released_file_reads_the_same_before_its_upgrade_and_after(tmp_path):
    path = Path(shutil.copy(RELEASED, tmp_path / "history.db"))
    version, before = contents(tmp_path)
    assert (version, list(tmp_path.iterdir())) == (1, [path])
    assert filecmp.cmp(path, RELEASED, shallow=False)
    sweep = before[0]["curves"][0]
    assert (sweep["kind"], sweep["irradiance"], sweep["stc"]) == ("sweep", None, None)
    assert sweep["p_mp"] == pytest.approx(451, rel=0.01)  # as the release's own search found it

    asyncio.run(upgrade(tmp_path))
    assert contents(tmp_path) == (2, before)


@pytest.mark.parametrize("statement", ["INSERT INTO raw_curves", "COMMIT"])
def test_an_upgrade_that_is_killed_leaves_the_old_file_whole(tmp_path, statement):
    path = shutil.copy(RELEASED, tmp_path / "history.db")
    _, before = contents(tmp_path)
    command = [sys.executable, "-c", KILLED_AT_A_STATEMENT, path, statement]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert contents(tmp_path) == (1, before)
    asyncio.run(upgrade(tmp_path))
    assert contents(tmp_path) == (2, before)


async def test_old_curves_keep_their_points_until_their_key_points_are_stored(tmp_path):
    shutil.copy(RELEASED, tmp_path / "history.db")
    before = stored(tmp_path)["curves"]
    async with open_history(tmp_path) as history:
        for _ in range(2):
            await history.thin(Allowances(curve_bytes=0, old_curve_bytes=0))
            await history.catch_up()
    assert stored(tmp_path)["curves"] == [curve | {"has_points": False} for curve in before]

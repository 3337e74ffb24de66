import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from controller.history import schema
from controller.history.reader import Period, read_history
from controller.history.recorder import open_history
from controller.history.schema import HistoryError
from tests.controller.history.support import draw, stored

# One for each format ever released, all with the same contents. Never edit one.
FIXTURES = sorted(Path(__file__).parent.glob("format-*.sql"))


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
        assert list(reader.curve("1").pairs()) == [(0, 8.5), (31, 8), (37.5, 0)]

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

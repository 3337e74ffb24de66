import asyncio
import csv
import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import AsyncExitStack, closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from controller.config import load_config
from controller.history.recorder import open_history
from controller.view import Notice
from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.files.curves import read_curve
from pvpeak.cli import analyze
from pvpeak.cli.history import command
from tests.controller.history.support import CURVE, DAY_S, NOON, SettableClock, draw, scan_done, sweep_done
from tests.support import pvpeak, write_settings

# Root may write anywhere, so it steps down; but only after loading code that others may be unable to read.
AS_NOBODY = """
import os, pvpeak.cli.history, pvpeak.cli.main, controller.config, controller.history.export
import controller.daemon.store.folder, sys
controller.config.load_config(sys.argv[3])
if os.geteuid() == 0:
    os.setuid(65534)
pvpeak.cli.main.main()
"""


@pytest.fixture
def settings(tmp_path):
    """Two days: 2 Wh on 31 May, then 3 Wh, a scan and a message that is not as plain as it looks."""

    async def record():
        async with open_history(tmp_path / "roof.state", SettableClock(tmp_path)) as history:
            draw(history, 2, start_s=-DAY_S)
            draw(history, 3)
            history.on_event(scan_done(findings=["steps"]))
            history.on_event(Notice("offline", '=1+1, "[bold]x[/red]"'))

    asyncio.run(record())
    return write_settings(tmp_path)


def history(settings, *arguments):
    return CliRunner().invoke(command, ["-c", str(settings), *arguments], catch_exceptions=False)


def test_the_terminal_shows_daily_energy_events_and_curves(settings):
    text = history(settings).stdout
    for expected in ("roof: 5.00 Wh", "2026-05-31  2.00 Wh", "[bold]x[/red]", "248.0 W at 31.0 V"):
        assert expected in text


def test_json_has_the_whole_total_and_the_rest_for_the_days_asked_for(settings):
    result = json.loads(history(settings, "--json", "--until", "2026-05-31").stdout)
    assert result["energy_wh"] == pytest.approx(5)
    assert [(day["date"], round(day["energy_wh"])) for day in result["days"]] == [("2026-05-31", 2)]
    assert result["events"] == result["curves"] == []
    later = json.loads(history(settings, "--json", "--since", "2026-06-01", "--until", "9999-12-31").stdout)
    assert [len(later[key]) for key in ("days", "events", "curves")] == [1, 2, 1]


def test_each_table_exports_as_csv_in_which_text_is_no_formula(settings):
    tables = {
        table: list(csv.DictReader(history(settings, "--csv", table).stdout.splitlines()))
        for table in ("days", "points", "events", "curves")
    }
    for table in ("days", "points"):
        assert sum(float(row["energy_wh"]) for row in tables[table]) == pytest.approx(5)
    assert tables["events"][1]["message"] == '\'=1+1, "[bold]x[/red]"'
    assert (tables["curves"][0]["peak_watts"], tables["curves"][0]["findings"]) == ("248.0", "steps")


@pytest.mark.parametrize("which", ["1", "Latest"])
def test_a_stored_curve_exports_as_a_curve_file(settings, tmp_path, which):
    (tmp_path / "curve.csv").write_text(history(settings, "--curve", which).stdout)
    assert read_curve(tmp_path / "curve.csv") == CURVE
    assert json.loads(history(settings, "--curve", which, "--json").stdout)["volts"] == CURVE.volts.tolist()


def test_all_the_curves_of_a_period_export_as_one_file_that_analyze_reads_back(tmp_path):
    settings = write_settings(tmp_path)
    there_and_back = [
        float(second) for pair in zip(range(30), range(59, 29, -1), strict=True) for second in pair
    ]
    events = [
        sweep_done(400, 20),
        sweep_done(905, 48.5, seconds=there_and_back, direction="both"),
        scan_done(Curve.from_points([0, 9, 20, 28, 31, 34, 37.5], [8.5, 8.5, 8.4, 8.3, 8, 6, 0])),
        sweep_done(610, -4, seconds=[0.1 * point for point in range(60)]),
        sweep_done(800, 40, irradiance_change=0.05),
    ]

    async def record():
        clock = SettableClock(tmp_path, NOON - DAY_S)
        async with open_history(tmp_path / "roof.state", clock, load_config(settings)) as recorder:
            for event in events:
                recorder.on_event(event)
                await recorder.commit()
                clock.set(NOON)

    asyncio.run(record())
    (tmp_path / "june.csv").write_text(
        history(settings, "--csv", "curve-points", "--since", "2026-06-01").stdout
    )
    stored = json.loads(history(settings, "--json", "--since", "2026-06-01").stdout)["curves"]
    printed = CliRunner().invoke(analyze.command, ["-c", str(settings), "--json", str(tmp_path / "june.csv")])
    keys = ("v_oc", "i_sc", "p_mp", "irradiance", "temperature", "stc")
    read_back = [[json.loads(line)[key] for key in keys] for line in printed.stdout.splitlines()]
    assert read_back == [[curve[key] for key in keys] for curve in stored]
    assert [bool(curve["stc"]) for curve in stored] == [True, False, True, False]


def test_timed_scans_read_back_one_by_one_and_not_as_a_recording(tmp_path):
    volts = [24.0, 29.0, 29.5, 30.0, 30.5, 31.0, 31.5, 32.0, 32.5, 33.0, 37.5]
    near_the_peak = Curve.from_points(volts, [8.4, 8.3, 8.25, 8.2, 8.1, 8.0, 7.8, 7.6, 7.3, 6.9, 0.0])
    cut_short = Curve.from_points([31.0], [8.0])

    async def record():
        clock = SettableClock(tmp_path)
        async with open_history(tmp_path / "roof.state", clock) as recorder:
            for number, curve in enumerate([near_the_peak] * 2 + [cut_short] * 12):
                clock.set(NOON + 600 * number)
                recorder.on_event(scan_done(curve))
                await recorder.commit()

    asyncio.run(record())
    (tmp_path / "scans.csv").write_text(history(write_settings(tmp_path), "--csv", "curve-points").stdout)
    printed = CliRunner().invoke(analyze.command, ["--json", str(tmp_path / "scans.csv")]).stdout
    reports = [json.loads(line) for line in printed.splitlines()]
    assert [(each["label"], each["v_oc"]) for each in reports] == [("curve 1", 37.5), ("curve 2", 37.5)]
    assert "12 of the sweeps had too few points" in reports[0]["notes"][0]


def test_an_export_says_how_many_curves_have_lost_their_points(settings):
    with closing(sqlite3.connect(settings.parent / "roof.state" / "history.db")) as database, database:
        database.execute("DELETE FROM raw_curves")
    result = history(settings, "--csv", "curve-points")
    assert len(result.stdout.splitlines()) == 1
    assert "thinned away: 1." in result.stderr


@pytest.mark.parametrize("which", ["7", "1 OR 1", "9" * 30, ""])
def test_a_curve_that_is_not_there_is_an_error(settings, which):
    with pytest.raises(InputError, match="there is no curve"):
        history(settings, "--curve", which)


@pytest.mark.parametrize(
    "arguments",
    ["--csv days --json", "--curve 1 --csv days", "--since 2026-06-02 --until 2026-06-01", "--since June"],
)
def test_options_that_make_no_sense_are_refused(settings, arguments):
    assert history(settings, *arguments.split()).exit_code == 2


def test_before_the_first_run_the_history_is_empty_and_nothing_is_created(tmp_path):
    settings = write_settings(tmp_path)
    assert "Nothing is stored yet" in history(settings).stdout
    assert json.loads(history(settings, "--json").stdout)["energy_wh"] == 0
    assert list(tmp_path.iterdir()) == [settings]


def test_a_damaged_file_gets_a_message_and_is_left_alone(settings):
    path = settings.parent / "roof.state" / "history.db"
    path.write_bytes(b"garbage" * 1000)
    result = pvpeak("history", "-c", settings)
    assert (result.returncode, result.stdout) == (2, "")
    assert "history.db is damaged" in result.stderr
    assert path.read_bytes() == b"garbage" * 1000


@pytest.mark.parametrize(
    "damage",
    [
        "points SET seconds = 0",
        "points SET volts = 'x'",
        "points SET energy_wh = 9e999",
        "points SET irradiance = 'x'",
        "curves SET p_mp = 9e999",
        "events SET time = x'00'",
        "events SET message = x'ff'",
        "raw_curves SET data = 7",
        "raw_curves SET data = substr(data, 2)",
        "curves SET findings = x'ff'",
    ],
)
def test_a_damaged_row_is_named_and_left_out(settings, caplog, damage):
    with closing(sqlite3.connect(settings.parent / "roof.state" / "history.db")) as database, database:
        database.execute(f"UPDATE {damage} WHERE id = 1")
    table = damage.split()[0].removeprefix("raw_")
    for arguments in ([], ["--json"], ["--csv", table]):
        result = history(settings, *arguments)
        assert (result.exit_code, "Infinity" in result.stdout) == (0, False)
    assert f"row 1 of {table} is damaged" in caplog.text


def test_a_damaged_total_is_added_up_afresh(settings):
    with closing(sqlite3.connect(settings.parent / "roof.state" / "history.db")) as database, database:
        database.execute("UPDATE total SET energy_wh = 'x'")
    assert json.loads(history(settings, "--json").stdout)["energy_wh"] == pytest.approx(5)


@pytest.mark.parametrize("daemon_is", ["stopped", "running", "killed"])
async def test_a_user_who_may_only_read_the_store_sees_it_all(daemon_is):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        settings, store = write_settings(Path(name)), Path(name) / "roof.state"
        async with AsyncExitStack() as daemon:
            live = Path(name) / "live" if daemon_is == "killed" else store
            recorder = await daemon.enter_async_context(open_history(live))
            draw(recorder, 2)
            await recorder.commit()
            if daemon_is == "stopped":
                await daemon.aclose()
            elif daemon_is == "killed":
                shutil.copytree(live, store)  # the files as they lie, with no process behind them
            before = sorted(store.iterdir())
            for path in (settings, *before, store, Path(name)):
                path.chmod(0o555)
            reader = [sys.executable, "-c", AS_NOBODY, "history", "-c", settings, "--json"]
            result = await asyncio.to_thread(subprocess.run, reader, capture_output=True, text=True)
            assert result.returncode == 0, result.stderr
            assert json.loads(result.stdout)["energy_wh"] == pytest.approx(2)
            assert sorted(store.iterdir()) == before

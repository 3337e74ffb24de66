"""`--trace FILE` is bounded, never holds up the link, and overwrites nothing else."""

import errno
import os
from pathlib import Path

from click.testing import CliRunner

from drivers.trace import Tap, tracing
from pvpeak.cli.check import command as check
from tests.drivers.replay import replay
from tests.drivers.rig import emulate
from tests.support import write_settings


def test_a_full_file_keeps_its_first_and_its_latest_lines(tmp_path):
    path, tap = tmp_path / "full.trace", Tap("load")
    with tracing(path, most_bytes=20_000):
        for number in range(3000):
            tap.sent(f"VOLT {number}\n".encode())
    lines = path.read_text().splitlines()
    assert path.stat().st_size <= 20_000
    assert (lines[1].split("\t")[3], lines[-1].split("\t")[3]) == (r"VOLT 0\n", r"VOLT 2999\n")
    assert lines.count("# older lines were cut out here") == 1
    assert all(line.count("\t") == 3 for line in lines if not line.startswith("#"))


def test_any_reply_stays_on_one_line(tmp_path):
    with tracing(path := tmp_path / "odd.trace"):
        Tap("load").received(b"1\t2\r\n\xff\x85\\")
    assert path.read_text().splitlines()[1].split("\t")[3] == r"1\t2\r\n\xff\x85\\"


def test_a_full_disk_loses_lines_and_says_so():
    with tracing(Path("/dev/full")) as writer:
        Tap("load").sent(b"INP OFF\n")
    assert writer.problem == os.strerror(errno.ENOSPC)


def test_the_trace_of_a_command_can_be_replayed(tmp_path):
    trace = tmp_path / "check.trace"
    with emulate("korad-kel103") as emulator:
        settings = write_settings(tmp_path, f"{emulator.driver_toml}timeout = 20\n")
        assert CliRunner().invoke(check, ["-c", str(settings), "--trace", str(trace)]).exit_code == 0
    assert [line.text for line, _ in replay(trace, settings)] == ["connect", "measure", "close"]


def test_a_file_that_is_not_a_trace_is_left_alone(tmp_path):
    settings = write_settings(tmp_path)
    before = settings.read_text()
    result = CliRunner().invoke(check, ["-c", str(settings), "--trace", str(settings)])
    assert "not a trace" in str(result.exception)
    assert settings.read_text() == before

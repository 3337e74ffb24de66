"""Signals, kills and logs, with the daemon as a real process."""

import os
import pty
import random
import signal
import sqlite3
import time
from contextlib import closing, suppress

import pytest

from pvpeak.commands.off import after_the_service
from tests.controller.daemon.emulated.bench import tables
from tests.controller.daemon.process.processes import log_of, spawned, wait_for_state, wait_until
from tests.controller.daemon.support import MOCK, PATIENCE_S
from tests.drivers.rig import emulate
from tests.support import write_settings


def test_sighup_reloads_ctrl_z_is_declined_and_sigterm_stops_cleanly(tmp_path):
    with emulate() as emulator:
        path = write_settings(tmp_path, tables(emulator))
        with spawned("run", path) as process:
            wait_for_state(path, "tracking")
            process.send_signal(signal.SIGTSTP)
            write_settings(tmp_path, tables(emulator).replace("amps = 20", "amps = 3"))
            process.send_signal(signal.SIGHUP)
            wait_until(lambda: emulator.device.switched_on == 2)
            assert wait_for_state(path, "tracking")["amps"] < 3
            process.terminate()
            assert process.wait(PATIENCE_S) == 0
            assert process.stdout.read().startswith("Drew ")
        assert emulator.device.is_safe
    events = [line["event"] for line in log_of(path)]
    assert {"started", "not_suspended", "reloaded"} <= set(events)
    assert events[-2:] == ["safe", "stopped"]


@pytest.mark.parametrize(("command", "status"), [(["run"], 0), (["sweep", "--points", "9999"], 1)])
def test_ctrl_c_again_and_again_still_ends_in_the_safe_state(tmp_path, command, status):
    with emulate() as emulator:
        path = write_settings(tmp_path, tables(emulator))
        with spawned(command[0], path, *command[1:]) as process:
            wait_until(lambda: emulator.device.load.amps > 1)
            emulator.inject("slow")
            while process.poll() is None and not emulator.device.is_safe:
                process.send_signal(signal.SIGINT)
                time.sleep(0.05)
            assert process.wait(PATIENCE_S) == status
        assert emulator.device.is_safe
    assert "Traceback" not in path.with_suffix(".log").read_text()


def test_after_a_kill_at_any_moment_off_is_confirmed_and_the_next_start_works(tmp_path):
    chance = random.Random(1)
    with emulate() as emulator:
        path = write_settings(tmp_path, tables(emulator))
        for requests in (chance.randrange(1, 40), chance.randrange(40, 150), chance.randrange(150, 500)):
            emulator.device.requests.clear()
            with spawned("run", path):
                wait_until(lambda requests=requests: len(emulator.device.requests) >= requests)
            assert "confirmed safe" in after_the_service(path)
            assert emulator.device.is_safe
        with spawned("run", path):
            assert wait_for_state(path, "tracking")["history_error"] is None
    with closing(sqlite3.connect(tmp_path / "roof.state/history.db")) as history:
        assert history.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_log_that_nobody_reads_stops_neither_the_loop_nor_the_exit(tmp_path):
    path = write_settings(tmp_path, MOCK + "[control]\nperiod = 0.01\n")
    unread, full = os.pipe()
    os.set_blocking(full, False)
    with suppress(BlockingIOError):
        while True:
            os.write(full, b"x" * 4096)
    os.set_blocking(full, True)
    with open(unread), open(full, "w"), spawned("run", path, stderr=full) as process:  # noqa: PTH123
        wait_for_state(path, "tracking")
        process.terminate()
        assert process.wait(PATIENCE_S) == 0


def test_a_terminal_gets_sentences_and_a_timed_run_ends_by_itself(tmp_path):
    screen, terminal = pty.openpty()
    with spawned("run", write_settings(tmp_path), "--for", "0.3", stderr=terminal) as process:
        assert process.wait(PATIENCE_S) == 0
        shown = os.read(screen, 9999).decode()
    os.close(screen)
    os.close(terminal)
    assert "Started on" in shown
    assert "{" not in shown

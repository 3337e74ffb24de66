"""JSON lines, journal priorities, and no floods."""

import json
import logging
import os

import structlog

from controller.daemon.process.logs import Throttle, logging_to_stderr

log = structlog.get_logger("controller.test")


def test_a_flood_is_cut_to_a_line_a_minute_that_counts_the_rest():
    clock = [0.0]
    throttle = Throttle(lambda: clock[0])
    assert [throttle.admit("offline") for _ in range(100)] == [0] * 10 + [None] * 90
    assert throttle.admit("fault") == 0
    clock[0] = 60
    assert [throttle.admit("offline") for _ in range(2)] == [90, None]


def test_lines_are_json_with_no_traceback_whoever_logs_them(capfd):
    with logging_to_stderr():
        log.info("online", volts=1.5)
        log.debug("hidden")
        logging.getLogger("aiohttp").error("bad %s", "request", exc_info=ValueError("why"))
    out, err = capfd.readouterr()
    ours, theirs = map(json.loads, err.splitlines())
    assert (out, ours["event"], ours["level"], ours["volts"]) == ("", "online", "info", 1.5)
    assert (theirs["event"], theirs["error"]) == ("bad request", "ValueError: why")


def test_the_journal_gets_priorities(capfd, monkeypatch):
    monkeypatch.setenv("JOURNAL_STREAM", f"{os.fstat(2).st_dev}:{os.fstat(2).st_ino}")
    with logging_to_stderr():
        log.info("online")
        log.warning("offline")
        log.error("fault", message="two\nlines")
    assert [line[:4] for line in capfd.readouterr().err.splitlines()] == ["<6>{", "<4>{", "<3>{"]

"""`pvpeak` as a process of its own, and ways to wait for it."""

import json
import subprocess
import time
from contextlib import contextmanager, suppress

from controller.daemon.control.client import ask
from tests.controller.daemon.support import PATIENCE_S
from tests.support import PVPEAK


@contextmanager
def spawned(command, path, *arguments, **options):
    """Its log goes to a file, which `log_of` reads."""
    with path.with_suffix(".log").open("wb") as log:
        options = {"stdout": subprocess.PIPE, "stderr": log, "text": True} | options
        with subprocess.Popen([PVPEAK, command, "-c", path, *arguments], **options) as process:
            try:
                yield process
            finally:
                process.kill()


def log_of(path):
    return [json.loads(line) for line in path.with_suffix(".log").read_text().splitlines()]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def wait_for_state(path, state):
    def in_state():
        with suppress(OSError):
            status = ask(path, "status")
            return status["state"] == state and status["watts"] is not None and status

    return wait_until(in_state)

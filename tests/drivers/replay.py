"""Replays a `--trace` file against the driver: `python -m tests.drivers.replay TRACE SETTINGS`.

Each recorded call is made again, on the recorded clock, with the recorded replies in place of the instrument.
Nothing is opened. The replay stops where the driver first sends or returns something else.
"""

import json
import re
import sys
from collections import deque
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import click

from controller.config import load_config
from controller.daemon.instrument.connection import driver_for
from drivers.instrument import NoReply
from drivers.interface import LinkError, Ratings
from drivers.session import AUDIT_INTERVAL_S
from drivers.trace import CALL, FAILED, NOTE, RECEIVED, RESULT, SENT, TITLE, describe
from pvmodel.errors import InputError

CALLS = ("connect", "measure", "start", "hold", "make_safe", "switch_off_unheard", "clear_trip", "close")
CLOCK_SLACK_S = 0.05
MODBUS_WIRE_FAILURE = re.compile("closed the connection|^cannot reach|has failed")


class Line(NamedTuple):
    number: int
    t: float
    kind: str
    text: str


class Difference(BaseException):
    """Not an Exception, so that the driver cannot take it for a failure of the link."""

    def __init__(self, line, found):
        super().__init__(
            f"line {line.number}: the trace has `{line.kind} {line.text}`, but the driver {found}"
        )


def read_calls(path, address):
    """The lines of each call to one address. A call that was cut off, or has lost lines, is left out."""
    content = path.read_text("utf-8-sig", errors="replace")
    if not content.startswith(TITLE):
        raise InputError(f"{path}: that file is not a trace")
    calls, lines = [], []
    for number, text in enumerate(content.splitlines(), 1):
        found = re.fullmatch(r"(\d+\.\d+)\t([^\t]*)\t(.)\t(.*)", text)
        if not found:
            lines = []
        elif _unescaped(found[2]) == address.encode():
            line = Line(number, float(found[1]), found[3], found[4])
            if line.kind == CALL:
                lines = [line] if line.text.partition(" ")[0] in CALLS else []
            elif lines:
                lines.append(line)
                if line.kind == RESULT:
                    calls.append(lines)
                    lines = []
    if not calls:
        raise InputError(f"{path}: it has no whole call to {address}, the address in the settings")
    return calls


class Recording:
    """Stands in for a SCPI port, a Modbus wire and the `time` module."""

    def __init__(self, is_binary, is_stream):
        self.is_stream = is_stream
        self._is_binary = is_binary
        self._now = 0.0
        self._lines = deque()

    def play(self, session, lines):
        """Make one call again, and return its outcome."""
        self._lines = deque(lines)
        name, _, argument = self._take().text.partition(" ")
        arguments = [json.loads(argument)] if argument else []
        try:
            outcome = getattr(session, name)(*([Ratings(**arguments[0])] if name == "start" else arguments))
        except Exception as error:
            outcome = error
        expected = next(line for line in self._lines if line.kind in (SENT, RESULT))
        if expected.kind == SENT or _unescaped(expected.text).decode() != describe(outcome):
            raise Difference(expected, f"gives `{describe(outcome)}`")
        return outcome

    def audit_follows(self, due_at):
        """A line is stamped just before the driver reads its clock, so near the time the trace decides."""
        return self._now > due_at - CLOCK_SLACK_S and any(line.kind == SENT for line in self._lines)

    def open(self, *_, **__):
        if self._lines[0].text == "opening":
            self._take()
        self._fail_if_it_did(before_sending=True)
        return self

    def write(self, data):
        self._fail_if_it_did(before_sending=True)
        while self._lines[0].kind in (NOTE, RECEIVED):
            self._take()
        if self._lines[0].kind != SENT or self._bytes(self._lines[0]) != data:
            raise Difference(self._lines[0], f"sends {data.hex(' ') if self._is_binary else data}")
        self._take()
        self._fail_if_it_did()

    def read(self, wait_s):
        while self._lines[0].kind == NOTE and self._is_about_usb(self._lines[0]):
            self._take()
        self._fail_if_it_did()
        line = self._lines[0]
        if line.kind == RECEIVED:
            return self._bytes(self._take())
        self._now += wait_s
        if wait_s and line.kind == NOTE and not self._is_binary:  # of this very time-out
            self._take()
        return b""

    send, receive, turn = write, read, nullcontext

    def close(self, *_):
        pass

    clear = configure_serial = close

    def monotonic(self):
        return self._now

    def sleep(self, seconds):
        self._now += seconds

    def _take(self):
        line = self._lines.popleft()
        self._now = line.t
        return line

    def _bytes(self, line):
        return bytes.fromhex(line.text) if self._is_binary else _unescaped(line.text)

    def _is_about_usb(self, line):
        return not self._is_binary and not line.text.startswith((FAILED, "nothing within"))

    def _fail_if_it_did(self, before_sending=False):
        line = self._lines[0]
        text = _unescaped(line.text).decode(errors="replace")
        if line.kind == NOTE and text.startswith(FAILED):
            self._take()
            raise LinkError(text.removeprefix(FAILED))
        if line.kind == NOTE and self._is_binary and MODBUS_WIRE_FAILURE.search(text):
            self._take()
            is_final = self._lines[0].kind == RESULT and self._lines[0].text.startswith("LinkError")
            raise (LinkError if is_final else NoReply)(text)
        if line.kind == RESULT and before_sending and text.startswith("LinkError: "):
            raise LinkError(text.removeprefix("LinkError: "))


def replay(trace_path, settings_path):
    """Returns the first line and the outcome of each call. Raises Difference."""
    config = load_config(settings_path)
    address = config.driver.parsed_address()
    recording = Recording(config.driver.kind == "modbus", address.link in ("tcp", "serial"))
    session = driver_for(config)._session
    session._audit_is_due = lambda: recording.audit_follows(session._audited_at + AUDIT_INTERVAL_S)
    with ExitStack() as stand_ins:
        link = "drivers.modbus.link.open_wire" if config.driver.kind == "modbus" else "drivers.scpi.link.Port"
        stand_ins.enter_context(patch(link, recording.open))
        for name, module in list(sys.modules.items()):
            if name.startswith(("drivers.session", "drivers.scpi", "drivers.modbus")) and hasattr(
                module, "time"
            ):
                stand_ins.enter_context(patch.object(module, "time", recording))
        return [(lines[0], recording.play(session, lines)) for lines in read_calls(trace_path, str(address))]


def _unescaped(text):
    return text.encode("latin-1").decode("unicode_escape").encode("latin-1")


@click.command()
@click.argument("trace", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("settings", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(trace, settings):
    """Replay TRACE against the driver that SETTINGS describe. Opens no instrument."""
    try:
        outcomes = replay(trace, settings)
    except (Difference, InputError, ValueError) as error:
        raise click.ClickException(str(error)) from None
    for line, outcome in outcomes:
        if isinstance(outcome, Exception):
            click.echo(f"line {line.number}, at {line.t:.1f} s, in {line.text}: {describe(outcome)}")
    click.echo(f"The driver repeats all {len(outcomes)} calls as they were recorded.")


if __name__ == "__main__":
    main()

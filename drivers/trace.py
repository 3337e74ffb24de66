"""Records each call to a driver and every message to and from its instrument, for `--trace FILE`.

A link reports to its `Tap`, which costs one comparison while nothing is recorded. A thread of its own writes
the file, so a slow or full disk loses lines and never holds up the link.
"""

import json
import os
import queue
import stat
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from drivers.interface import Identity, Ratings, Reading

TITLE = "# pvpeak trace"
CALL, RESULT, SENT, RECEIVED, NOTE = "*", "=", ">", "<", "!"
FAILED = "failed: "  # begins the note of a link's error
LEGEND = "seconds, address, * call or = result or > sent or < received or ! note, text"
MOST_BYTES = 4_000_000  # small enough to attach to a bug report; over ten minutes at ten samples a second
HEAD_SHARE, TAIL_SHARE = 0.05, 0.5  # what is kept of a full file: the set-up, and the latest messages
LONGEST_LINE = 2000
QUEUED_LINES = 10_000
FLUSH_S = 2.0

Argument = float | Ratings | None
Result = TypeVar("Result")
_writer: "TraceWriter | None" = None


class Tap:
    """One link's way into the trace. Binary messages are written in hexadecimal."""

    def __init__(self, address: object, binary: bool = False) -> None:
        self._address = _escaped(str(address).encode())
        self._as_text: Callable[[bytes], str] = _hexadecimal if binary else _escaped

    def sent(self, data: bytes) -> None:
        if writer := _writer:
            writer.add(self._address, SENT, self._as_text(data))

    def received(self, data: bytes) -> None:
        if data and (writer := _writer):
            writer.add(self._address, RECEIVED, self._as_text(data))

    def note(self, text: str) -> None:
        """Record an event that is not a message, such as a time-out."""
        self._add_text(NOTE, text)

    def call(self, method: Callable[..., Result], *arguments: Argument) -> Result:
        """Run a method of the driver, and record it with its outcome, so that it can be replayed."""
        if not _writer:
            return method(*arguments)
        self._add_text(CALL, " ".join([method.__name__, *map(_as_json, arguments)]))
        try:
            result = method(*arguments)
        except Exception as error:
            self._add_text(RESULT, describe(error))
            raise
        self._add_text(RESULT, describe(result))
        return result

    def _add_text(self, direction: str, text: str) -> None:
        if writer := _writer:
            writer.add(self._address, direction, _escaped(text.encode()))


class TraceWriter:
    """Writes lines of seconds, address, direction and message, separated by tabs."""

    def __init__(self, path: Path, most_bytes: int) -> None:
        from importlib.metadata import version  # slow to import, and every command imports this module

        self.lines = 0  # offered, whether or not they reached the file
        self.problem: str | None = None  # why some did not
        # Without O_NONBLOCK, a named pipe that nobody reads would hold up the command.
        self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_NONBLOCK, 0o666)
        self._is_regular = stat.S_ISREG(os.fstat(self._file).st_mode)
        self._most_bytes = most_bytes
        self._size = 0
        self._head_size = 0
        self._lost = False  # since the last line that was queued
        self._began_at = time.monotonic()
        self._queue: queue.Queue[str | None] = queue.Queue(QUEUED_LINES)
        began = datetime.now().astimezone().isoformat(timespec="milliseconds")
        self._queue.put(f"{TITLE} from {began}, version {version('pvpeak')}: {LEGEND}\n")
        self._thread = threading.Thread(target=self._write_queued, name="trace", daemon=True)
        self._thread.start()

    def add(self, address: str, direction: str, message: str) -> None:
        """Never blocks and never raises."""
        self.lines += 1
        line = f"{time.monotonic() - self._began_at:.4f}\t{address}\t{direction}\t{message}"[:LONGEST_LINE]
        gap, self._lost = "\n# lines were lost here\n" if self._lost else "", False
        try:
            self._queue.put_nowait(f"{gap}{line}\n")
        except queue.Full:
            self._lose("the disk is too slow")

    def finish(self) -> None:
        """Wait a little for the last lines."""
        with suppress(queue.Full):
            self._queue.put_nowait(None)
        self._thread.join(FLUSH_S)
        if self._thread.is_alive():
            self._lose("the disk is too slow")

    def _lose(self, reason: str) -> None:
        self._lost, self.problem = True, reason

    def _write_queued(self) -> None:
        for line in iter(self._queue.get, None):
            try:
                if self._is_regular and self._size + len(line) > self._most_bytes:
                    self._cut_out_the_middle()
                self._write(line.encode())
            except OSError as error:
                self._lose(error.strerror or str(error))
        with suppress(OSError):
            os.close(self._file)

    def _write(self, data: bytes) -> None:
        while data:
            written = os.write(self._file, data)
            self._size, data = self._size + written, data[written:]
        if self._size <= HEAD_SHARE * self._most_bytes:
            self._head_size = self._size

    def _cut_out_the_middle(self) -> None:
        tail_size = min(round(TAIL_SHARE * self._most_bytes), self._size)
        tail = os.pread(self._file, tail_size, self._size - tail_size).partition(b"\n")[2]
        os.ftruncate(self._file, self._head_size)
        self._size = os.lseek(self._file, self._head_size, os.SEEK_SET)
        self._write(b"# older lines were cut out here\n" + tail)


@contextmanager
def tracing(path: Path, most_bytes: int = MOST_BYTES) -> Iterator[TraceWriter]:
    """Record every link of this process in a new file. Raises OSError if the file cannot be made."""
    global _writer
    writer = _writer = TraceWriter(path, most_bytes)
    try:
        yield writer
    finally:
        _writer = None
        writer.finish()


def is_trace(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(TITLE)) == TITLE.encode()


def describe(outcome: object) -> str:
    """What a call returned or raised, as the trace gives it."""
    if isinstance(outcome, Exception):
        return f"{type(outcome).__name__}: {outcome}"
    if isinstance(outcome, Reading):
        return f"{outcome.volts:.7g} V {outcome.amps:.7g} A" + " curtailed" * outcome.curtailed
    if isinstance(outcome, Identity):
        return f"{outcome.name}, profile {outcome.profile}"
    return "done"


def _as_json(argument: Argument) -> str:
    return json.dumps(asdict(argument) if isinstance(argument, Ratings) else argument, default=float)


def _escaped(data: bytes) -> str:
    return data.decode("latin-1").encode("unicode_escape").decode()


def _hexadecimal(data: bytes) -> str:
    return data.hex(" ")

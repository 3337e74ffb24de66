"""Logs on standard error: readable on a terminal, JSON elsewhere, with priorities in systemd's journal."""

import contextlib
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator

import structlog
from structlog.typing import EventDict, Processor

from controller.daemon.wording import printable

_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
_CRITICAL_PRIORITY = 2
# The drivers turn what these say into errors of their own, and they would repeat it at every attempt.
_SILENCED = ("pymodbus", "pyvisa")
_QUEUED_LINES = 1000
_FLUSH_S = 2.0


class Throttle:
    """Lets a burst of each kind of line through, then one a minute, which counts those left out."""

    BURST = 10
    REFILL_S = 60.0
    _MAX_KINDS = 500

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._kinds: dict[object, tuple[float, float, int]] = {}  # allowance, when, lines left out

    def admit(self, kind: object) -> int | None:
        """None if this line is to be left out, or else how many were since the last."""
        now = self._clock()
        allowance, then, left_out = self._kinds.pop(kind, (self.BURST, now, 0))
        allowance = min(allowance + (now - then) / self.REFILL_S, self.BURST)
        admitted = allowance >= 1
        self._kinds[kind] = (allowance - 1, now, 0) if admitted else (allowance, now, left_out + 1)
        if len(self._kinds) > self._MAX_KINDS:
            del self._kinds[next(iter(self._kinds))]
        return left_out if admitted else None


class _StderrHandler(logging.Handler):
    """Writes from a thread of its own, so that a stalled pipe or a paused terminal never holds the loop."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._journal = _is_journal(descriptor)
        self._throttle = Throttle()
        self._lines: queue.Queue[bytes | None] = queue.Queue(_QUEUED_LINES)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        kind = record.msg.get("event") if isinstance(record.msg, dict) else record.msg
        left_out = self._throttle.admit((record.levelno, str(kind)))
        if left_out is None:
            return
        record.left_out = left_out
        prefix = f"<{_SYSLOG_PRIORITIES.get(record.levelno, _CRITICAL_PRIORITY)}>" if self._journal else ""
        with contextlib.suppress(Exception):  # a line is never worth the loop: a full queue, a bad format
            self._lines.put_nowait(f"{prefix}{self.format(record)}\n".encode(errors="replace"))

    def finish(self) -> None:
        """Wait a little for the last lines."""
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(None)
        self._writer.join(_FLUSH_S)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError):
                while line:
                    line = line[os.write(self._descriptor, line) :]


@contextlib.contextmanager
def logging_to_stderr(level: int = logging.INFO) -> Iterator[None]:
    """Send our logs and the libraries' to standard error, for the length of a command."""
    descriptor = sys.__stderr__.fileno() if sys.__stderr__ else os.open(os.devnull, os.O_WRONLY)
    handler = _StderrHandler(descriptor)
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(processors=_rendering(os.isatty(descriptor))))
    structlog.configure(
        processors=[structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    logging.getLogger("controller").setLevel(level)
    logging.getLogger("drivers").setLevel(level)
    for library in _SILENCED:
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.finish()


def _rendering(terminal: bool) -> list[Processor]:
    common: list[Processor] = [
        _count_left_out,
        _name_exception,
        structlog.stdlib.add_log_level,
        structlog.stdlib.ProcessorFormatter.remove_processors_meta,
    ]
    if not terminal:
        return [*common, structlog.processors.TimeStamper(fmt="iso"), structlog.processors.JSONRenderer()]
    clock = structlog.processors.TimeStamper(fmt="%H:%M:%S", utc=False)
    console = structlog.dev.ConsoleRenderer(colors="NO_COLOR" not in os.environ, sort_keys=False)
    return [*common, clock, _for_people, console]


def _count_left_out(_logger: object, _method: str, line: EventDict) -> EventDict:
    if left_out := line["_record"].left_out:
        line["similar_left_out"] = left_out
    return line


def _name_exception(_logger: object, _method: str, line: EventDict) -> EventDict:
    """Put an exception's name in place of its traceback, which a user should never see."""
    if os.environ.get("PVPEAK_DEBUG"):
        return structlog.processors.format_exc_info(None, _method, line)
    raised = line.pop("exc_info", None)
    error = sys.exception() if raised is True else raised[1] if isinstance(raised, tuple) else raised
    if error:
        line["error"] = f"{type(error).__name__}: {error}"
    return line


def _for_people(_logger: object, _method: str, line: EventDict) -> EventDict:
    """Format a line for a terminal.

    A sentence stands for the event's name and figures. Other lines keep only the digits that matter.
    """
    if "message" in line:
        line = {key: value for key, value in line.items() if not isinstance(value, float)}
        line["event"] = line.pop("message")
    line["event"] = printable(str(line["event"]))
    return {key: _rounded(value) if isinstance(value, float) else value for key, value in line.items()}


def _rounded(value: float) -> float:
    return round(value, 2) if abs(value) >= 1 else float(f"{value:.3g}")


def _is_journal(descriptor: int) -> bool:
    """Whether standard error goes to systemd's journal.

    The variable is inherited by children whose output goes elsewhere, so compare it with the stream.
    """
    stream = os.fstat(descriptor)
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"

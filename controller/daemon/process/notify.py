"""systemd's notification protocol. Outside systemd, nothing is sent."""

import contextlib
import os
import socket
import time

_IDLE_BEAT_S = 5.0


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._watchdog_s = _watchdog_seconds()

    @property
    def beat_s(self) -> float:
        """The time between calls to `feed_watchdog`."""
        return self._watchdog_s / 4 if self._watchdog_s else _IDLE_BEAT_S

    def feed_watchdog(self) -> None:
        if self._watchdog_s:
            self._send("WATCHDOG=1")

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        # On one line: an instrument's own words must not pass for a second assignment.
        self._send(f"STATUS={' '.join(text.split())}")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)


def _watchdog_seconds() -> float | None:
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdecimal() else None

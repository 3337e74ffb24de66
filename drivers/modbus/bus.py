"""Turns on an RS-485 bus that several processes share, so that one request is on it at a time.

A lock is a name in Linux's abstract socket namespace, which holds between users and through the service's
sandbox, and vanishes however its process ends. A waiter connects to it, and wakes when it is closed.
"""

import errno
import hashlib
import select
import socket
import time

RETRY_S = 0.001  # for the instant in which a name is taken but not yet listening


class Bus:
    def __init__(self, key: str, longest_wait_s: float) -> None:
        """A turn that outlasts `longest_wait_s` is a hung process's, and is not waited for again."""
        self._turn = _NamedLock(f"turn {key}", longest_wait_s)
        self._next_in_line = _NamedLock(f"next {key}", longest_wait_s)

    @property
    def is_shared(self) -> bool:
        """Whether we have ever waited for a turn, or kept someone else waiting."""
        return self._turn.was_contended()

    def take_turn(self) -> None:
        if not self._turn.is_held:
            # Whoever has just had a turn must queue behind the one who is waiting.
            self._next_in_line.acquire()
            try:
                self._turn.acquire()
            finally:
                self._next_in_line.release()

    def end_turn(self) -> None:
        self._turn.release()

    def close(self) -> None:
        self._turn.close()
        self._next_in_line.close()


class _NamedLock:
    def __init__(self, key: str, longest_wait_s: float) -> None:
        self._name = f"\0pvpeak/bus/{hashlib.sha256(key.encode()).hexdigest()}"
        self._longest_wait_s = longest_wait_s
        self._held: socket.socket | None = None
        self._hung_holder: socket.socket | None = None  # our connection to it
        self._contended = False

    @property
    def is_held(self) -> bool:
        return self._held is not None

    def was_contended(self) -> bool:
        self._contended |= self._held is not None and _is_readable(self._held, 0.0)
        return self._contended

    def acquire(self) -> None:
        """Wait for the lock. Returns without it if its holder is hung."""
        if self._hung_holder and not _is_readable(self._hung_holder, 0.0):
            return
        self.close()
        give_up_at = time.monotonic() + self._longest_wait_s
        while not self._bind():
            self._contended = True
            if (left_s := give_up_at - time.monotonic()) <= 0 or not self._wait_for_release(left_s):
                return

    def release(self) -> None:
        if self._held:
            self._held.close()
            self._held = None

    def close(self) -> None:
        self.release()
        if self._hung_holder:
            self._hung_holder.close()
            self._hung_holder = None

    def _bind(self) -> bool:
        lock = socket.socket(socket.AF_UNIX)
        try:
            lock.bind(self._name)
            lock.listen()
        except OSError as error:
            lock.close()
            if error.errno != errno.EADDRINUSE:
                raise
            return False
        self._held = lock
        return True

    def _wait_for_release(self, seconds: float) -> bool:
        holder = socket.socket(socket.AF_UNIX)
        holder.setblocking(False)
        if holder.connect_ex(self._name):
            time.sleep(RETRY_S)
        elif not _is_readable(holder, seconds):
            self._hung_holder = holder
            return False
        holder.close()
        return True


def _is_readable(sock: socket.socket, within_s: float) -> bool:
    return bool(select.select([sock], [], [], within_s)[0])

"""The card under the daemon's notes: real files, written late, and at times not at all."""

import asyncio
import errno
import math
from collections import Counter, deque

WRITE_S = 0.05


class Disk:
    def __init__(self, is_dead):
        self.faults = Counter()  # "read-only", "full" or "stalled"
        self.troubled_at = -math.inf
        self._is_dead = is_dead
        self._loop = asyncio.get_running_loop()
        self._queue = deque()

    def healthy_for_s(self):
        return 0.0 if self.faults else self._loop.time() - self.troubled_at

    def take(self, executor, job):
        """The work of the store's thread, in order. Any other thread's is left alone."""
        if getattr(executor, "_thread_name_prefix", "") != "store":
            return None
        self._queue.append((job, done := self._loop.create_future()))
        if len(self._queue) == 1:
            self._loop.call_later(WRITE_S, self._write, done)
        return done

    def lose_what_is_waiting(self):
        while self._queue:
            self._queue.popleft()[1].set_result("the process has ended")

    def guarded(self, write, *, needs_space):
        """`write`, failing as this disk would."""

        def guarded_write(*arguments, **options):
            if self.faults.get("read-only"):
                raise OSError(errno.EROFS, "Read-only file system")
            if needs_space and self.faults.get("full"):
                raise OSError(errno.ENOSPC, "No space left on device")
            return write(*arguments, **options)

        return guarded_write

    def _write(self, done):
        if self._is_dead():
            self.lose_what_is_waiting()
        if done.done():
            return
        if not self.faults.get("stalled"):
            done.set_result(self._queue.popleft()[0]())
        if self._queue:
            self._loop.call_later(WRITE_S, self._write, self._queue[0][1])

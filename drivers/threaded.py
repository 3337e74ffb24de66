"""Makes a Driver of a blocking session: one thread owns the link, and every call has a deadline."""

import asyncio
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from drivers.interface import DriverError, Identity, LinkError, Ratings, Reading
from drivers.session import Session
from drivers.trace import Argument, Tap

Result = TypeVar("Result")
CLOSE_DEADLINE_S = 2.0
# A call rides out a few lost replies, and gives up well within this unless a library has hung.
DEADLINE_IN_TIMEOUTS = 8
SHORTEST_DEADLINE_S = 20.0
START_IN_DEADLINES = 3  # a start sends dozens of messages, and may wait for readings


class ThreadedDriver:
    """Runs a session in a thread. Each call has a deadline, for a library that ignores its time-out."""

    def __init__(self, new_session: Callable[[], Session], tap: Tap) -> None:
        self._tap = tap
        self._new_session = new_session
        self._session = new_session()
        self._worker: _Worker | None = None

    async def connect(self) -> Identity:
        await self.close()
        self._worker = _Worker()
        try:
            return await self._call(self._session.connect)
        except Exception:
            await self.close()
            raise

    async def measure(self) -> Reading:
        return await self._call(self._session.measure)

    async def start(self, limits: Ratings) -> None:
        await self._call(self._session.start, limits, deadline_s=START_IN_DEADLINES * self._deadline_s)

    async def hold(self, volts: float | None) -> None:
        await self._call(self._session.hold, volts)

    async def make_safe(self) -> None:
        if self._worker:
            await self._call(self._session.make_safe)
            return
        self._worker = _Worker()
        try:
            await self._call(self._session.switch_off_unheard)
        finally:
            await self.close()
        raise LinkError("the instrument is not connected")

    async def clear_trip(self) -> None:
        await self._call(self._session.clear_trip)

    async def close(self) -> None:
        with suppress(DriverError):
            await self._call(self._session.close, deadline_s=CLOSE_DEADLINE_S)
        if self._worker:
            self._worker.finish()
            self._worker = None

    @property
    def _deadline_s(self) -> float:
        return max(DEADLINE_IN_TIMEOUTS * self._session.instrument.timeout_s, SHORTEST_DEADLINE_S)

    async def _call(
        self, method: Callable[..., Result], *arguments: Argument, deadline_s: float | None = None
    ) -> Result:
        """Run a method of the session in its thread.

        A cancelled call runs on in the thread, so the next one never starts in the middle of a reply.
        """
        if not (worker := self._worker):
            raise LinkError("the instrument is not connected")
        deadline_s = deadline_s or self._deadline_s
        try:
            async with asyncio.timeout(deadline_s):
                return await asyncio.wrap_future(worker.submit(partial(self._tap.call, method, *arguments)))
        except TimeoutError:
            self._tap.note(f"abandoned after {deadline_s:g} s")
            self._abandon(worker)
            raise LinkError(f"the link to the instrument hung for {deadline_s:g} s") from None

    def _abandon(self, worker: "_Worker") -> None:
        """Give up a stuck thread, with its session, so that it can never touch the next connection."""
        self._session.instrument.abort()
        worker.submit(self._session.instrument.close)
        worker.finish()
        self._worker, self._session = None, self._new_session()


class _Worker:
    """A thread that runs jobs in order. Unlike an executor's, a stuck one lets the process exit."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name="instrument", daemon=True).start()

    def submit(self, job: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self._jobs.put((job, future))
        return future

    def finish(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        for job, future in iter(self._jobs.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)

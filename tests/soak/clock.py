"""Simulated time with no threads or sockets, so that a seed gives the same run every time."""

import asyncio

from greenlet import getcurrent, greenlet


class SimulatedLoop(asyncio.BaseEventLoop):
    """Leaps over every wait. A thread's work is done on the spot, unless `detour` takes it."""

    def __init__(self):
        super().__init__()
        self.now = 0.0
        self.detour = lambda _executor, _job: None
        self._selector = self

    def time(self):
        return self.now

    def select(self, timeout):
        assert timeout is not None, "every task is waiting for another"
        self.now += timeout
        return ()

    def run_in_executor(self, executor, function, *arguments):
        if future := self.detour(executor, lambda: function(*arguments)):
            return future
        future = self.create_future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def _process_events(self, events):
        """There is no I/O."""

    def _write_to_self(self):
        """No thread needs to wake the loop."""


class BlockingTime:
    """Stands in for the `time` module, in blocking code that `run_blocking` runs."""

    @staticmethod
    def monotonic():
        return asyncio.get_running_loop().time()

    @staticmethod
    def sleep(seconds):
        getcurrent().parent.switch(seconds)


async def run_blocking(function, *arguments):
    """Run blocking code as a driver's thread would: everything else goes on while it sleeps."""
    thread = greenlet(function)
    yielded = thread.switch(*arguments)
    try:
        while not thread.dead:
            await asyncio.sleep(yielded)
            yielded = thread.switch()
    finally:
        while not thread.dead:  # cancelled
            thread.throw()
    return yielded

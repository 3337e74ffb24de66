"""Every test in this folder runs on an event loop whose clock leaps over the waits."""

import asyncio
import selectors


class _LeapingSelector(selectors.DefaultSelector):
    def __init__(self):
        super().__init__()
        self.now = 0.0
        self.in_threads = set()

    def select(self, timeout=None):
        if timeout is None or (timeout and self.in_threads):  # time stands still while a thread works
            return super().select(None)
        ready = super().select(0)
        if not ready:
            self.now += timeout
        return ready


class SimulatedLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._leaper = _LeapingSelector()
        super().__init__(self._leaper)

    def time(self):
        return self._leaper.now

    def run_in_executor(self, executor, function, *arguments):
        future = super().run_in_executor(executor, function, *arguments)
        self._leaper.in_threads.add(future)
        future.add_done_callback(self._leaper.in_threads.discard)
        return future


def pytest_asyncio_loop_factories(config, item):
    return {"simulated": SimulatedLoop}

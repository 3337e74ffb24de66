"""The real daemon on the mock array, in this process, and ways to watch it."""

import asyncio
import inspect
import statistics
from contextlib import asynccontextmanager
from dataclasses import replace
from itertools import pairwise

import aiohttp

from controller.config import load_config
from controller.daemon.service import running
from drivers.factory import make_driver
from drivers.interface import LinkError, Ratings
from tests.support import write_settings

PERIOD_S = 0.02
DEADLINE_S = 60
WEB = '[web]\nlisten = "127.0.0.1:0"\n'


async def until(condition):
    """Returns the condition's first true value. It may be a coroutine function."""
    async with asyncio.timeout(DEADLINE_S):
        while True:
            value = condition()
            if value := (await value if inspect.isawaitable(value) else value):
                return value
            await asyncio.sleep(0.02)


class Cable:
    """The mock instrument behind a cable that can be pulled."""

    def __init__(self, driver, name):
        self.plugged = True
        self._driver = driver
        self._name = name

    async def connect(self):
        return replace(await self._use("connect"), name=self._name)

    async def close(self):
        await self._driver.close()

    def __getattr__(self, method):
        return lambda *arguments: self._use(method, *arguments)

    async def _use(self, method, *arguments):
        if not self.plugged:
            raise LinkError(f"{self._name} does not answer")
        return await getattr(self._driver, method)(*arguments)


class Watcher:
    def __init__(self):
        self.times, self.kinds = [], []

    def on_sample(self, sample, state):
        self.times.append(sample.t)

    def on_event(self, event):
        self.kinds.append(event.kind)

    @asynccontextmanager
    async def keeping_pace(self):
        """Through the block and a little beyond. The bounds allow for a busy machine, not a time-out."""
        first = len(self.times)
        yield
        enough = len(self.times) + 20
        await until(lambda: len(self.times) >= enough)
        gaps = [later - earlier for earlier, later in pairwise(self.times[max(first - 1, 0) :])]
        assert statistics.median(gaps) < 3 * PERIOD_S
        assert max(gaps) < 4


@asynccontextmanager
async def daemon(directory, tables=WEB, instrument="Mock array", file_name="roof.toml", modules=1):
    """Yields the service once it is tracking, with its `cable` and a `watcher`. It scans only when asked."""
    rest = f'[driver]\nkind = "mock"\n[control]\nperiod = {PERIOD_S}\n[hotspot]\ninterval = 0\n{tables}'
    config = load_config(write_settings(directory, rest, modules).rename(directory / file_name))
    cable = Cable(make_driver(config.driver, config.array.model(), directory, Ratings()), instrument)
    async with running(config, cable) as service:
        service.cable, service.watcher = cable, Watcher()
        service.subscribe(service.watcher)
        try:
            await until(lambda: service.status().state == "tracking")
            yield service
        finally:
            cable.plugged = True


async def scanned(service):
    before = service.watcher.kinds.count("scan_done")
    service.scan()
    await until(lambda: service.watcher.kinds.count("scan_done") > before)


async def ask(service, path, method="GET", **headers):
    """The response, with its body already read. Always to loopback, whatever the headers claim."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    async with aiohttp.request(method, service.page_address + path, headers=headers) as response:
        await response.read()
        return response

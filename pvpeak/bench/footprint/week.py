"""The whole daemon through days of sun, shade and night, on a clock that leaps from sample to sample.

Run as a process of its own, so that the memory is the daemon's: `python -m ... DAYS` prints JSON.
"""

import asyncio
import gc
import json
import logging
import math
import os
import selectors
import sys
import time
from typing import Any
from unittest import mock

from controller.config import Config, load_config
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.service import running
from drivers.mock.driver import MockDriver, mock_load
from drivers.mock.load import MockLoad
from drivers.mock.sources import CurveSource
from pvpeak.bench.footprint.rig import Site, memory_megabytes, temporary_site

PERIOD_S = 10.0
DAY_S = 86_400
VISITS_A_DAY = 6
_LIGHT_CHANGES_S = 600


class _LeapingLoop(asyncio.SelectorEventLoop):
    """Leaps a period whenever it would wait, except for a thread: the disk and visitors take real time."""

    def __init__(self) -> None:
        self.leapt_s = 0.0
        self._in_threads: set[asyncio.Future[Any]] = set()
        selector = selectors.DefaultSelector()
        self._select = selector.select
        selector.select = self._select_or_leap  # type: ignore[method-assign]
        super().__init__(selector)

    def time(self) -> float:
        return time.monotonic() + self.leapt_s

    def run_in_executor(self, *arguments: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        future = super().run_in_executor(*arguments)
        self._in_threads.add(future)
        future.add_done_callback(self._in_threads.discard)
        return future

    def _select_or_leap(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if self._in_threads or not timeout:
            return self._select(timeout)
        ready = self._select(0)
        if not ready:
            self.leapt_s += PERIOD_S
        return ready


class _Days(MockLoad):
    """Repeats the scene every day from curves solved beforehand, so the simulator's memory stands still."""

    def __init__(self, load: MockLoad) -> None:
        vars(self).update(vars(load))
        self._sources = [CurveSource(load.source.curve(t)) for t in range(0, DAY_S, _LIGHT_CHANGES_S)]

    def read(self, t: float) -> tuple[float, float]:
        self.source = self._sources[int(t % DAY_S / _LIGHT_CHANGES_S)]
        return super().read(t)


def _visit(site: Site) -> None:
    for path in ("/", "/api/status", "/page/latest", "/page/day", "/metrics"):
        site.get(path)


async def _live(config: Config, site: Site, days: int) -> list[dict[str, float]]:
    load, _ = mock_load(config.driver, config.array.model(), config.path.parent)
    evenings = []
    async with running(config, MockDriver(_Days(load))):
        for _ in range(days):
            for _ in range(VISITS_A_DAY):
                await asyncio.sleep(DAY_S / VISITS_A_DAY)
                await asyncio.to_thread(_visit, site)
            samples = await asyncio.to_thread(site.metric, "pvpeak_samples_total")
            gc.collect()
            resident_mb = memory_megabytes(os.getpid(), "VmRSS")
            evenings.append(
                {"samples": samples, "resident_mb": resident_mb, "blocks": sys.getallocatedblocks()}
            )
    return evenings


def main(days: int) -> None:
    loop, unix_time = _LeapingLoop(), time.time
    with (
        temporary_site() as site,
        logging_to_stderr(logging.WARNING),
        mock.patch("time.time", lambda: unix_time() + loop.leapt_s),
        mock.patch("controller.outputs.mqtt.publisher.ANSWER_S", math.inf),  # the broker does not leap
        asyncio.Runner(loop_factory=lambda: loop) as runner,
    ):
        # A little under the leap, so that each leap brings a sample.
        tables = f'[driver]\nkind = "mock"\nscenario = "day"\n[control]\nperiod = {0.99 * PERIOD_S}\n'
        print(json.dumps(runner.run(_live(load_config(site.write_settings(tables)), site, days))))


if __name__ == "__main__":
    main(int(sys.argv[1]))

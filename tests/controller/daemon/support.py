"""The daemon in this process, with a witness to all that it tells its outputs."""

import asyncio
from contextlib import asynccontextmanager

from controller import load_config
from controller.daemon.service import running
from tests.support import write_settings

MOCK = '[driver]\nkind = "mock"\n'
PATIENCE_S = 120


class Witness:
    def __init__(self):
        self.samples, self.states, self.events = [], [], []

    def on_sample(self, sample, state):
        self.samples.append(sample)
        self.states.append(state)

    def on_event(self, event):
        self.events.append(event)

    @property
    def kinds(self):
        return [event.kind for event in self.events]


@asynccontextmanager
async def daemon(directory, rest=MOCK, driver=None, **array):
    """Yields the service, with `seen` (a Witness) and `path` (its settings file) added."""
    path = write_settings(directory, rest, **array)
    async with running(load_config(path), driver) as service:
        service.path, service.seen = path, Witness()
        service.subscribe(service.seen)
        yield service


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def tracking(service):
    await until(lambda: service.status().state == "tracking" and service.status().watts)


async def more_samples(service, count):
    wanted = len(service.seen.samples) + count
    await until(lambda: len(service.seen.samples) >= wanted)

"""The daemon's loop, the real driver, a socket and an emulator, all on a clock that leaps over the waits."""

from contextlib import closing

from controller.daemon.instrument.connection import driver_for
from tests.controller.daemon.simulated.conftest import SimulatedLoop


class DriverInStep:
    """The real driver without its thread, so that no simulated time passes while it waits for a reply."""

    def __init__(self, config):
        self._session = driver_for(config)._session

    def __getattr__(self, name):
        async def call(*arguments):
            return getattr(self._session, name)(*arguments)

        return call


def run_simulated(work, emulator=None):
    with closing(SimulatedLoop()) as loop:
        if emulator:
            emulator.device.use_clock(loop.time)
        return loop.run_until_complete(work)

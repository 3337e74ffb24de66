"""An emulated instrument on the typical module, and the real driver that reaches it.

with emulate("siglent-sdl1000x", SHADED) as emulator:
    path = write_settings(tmp_path, emulator.driver_toml)
    emulator.inject("power-cut")  # and emulator.clear("power-cut"); see drivers.emulators.faults
    assert emulator.device.is_safe
"""

from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path

from drivers.emulators.catalogue import DEVICES
from drivers.emulators.emulator import Emulator
from drivers.factory import make_driver
from drivers.interface import Ratings
from drivers.mock.load import Flaws, MockLoad
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import CurveSource, ModelSource
from drivers.mock.timing import IDEAL
from drivers.settings import DriverSettings
from tests.support import make_config

CLEAR = {}
# The global peak is near 20 V, and a lesser one is nearer to open circuit.
SHADED = {"shadow": [{"light": 0.25, "centre": 0.1666, "width": 0.3334}]}
NO_LIMITS = Ratings()
PROFILES = list(DEVICES)


@cache
def array_of(modules=1):
    return make_config(modules).array.model()


def steady_source(scenario=CLEAR, modules=1):
    scene = Scene(array_of(modules), Scenario.model_validate(scenario))
    return CurveSource(ModelSource(scene).curve(0.0))


def emulate(profile="siglent-sdl1000x", scenario=CLEAR, link=None, modules=1, timing=IDEAL):
    """`timing=None` is the model's own. To change the irradiance, assign `emulator.device.load.source`."""
    flaws = Flaws(timing=timing or DEVICES[profile].timing)
    return Emulator(profile, MockLoad(steady_source(scenario, modules), flaws), link)


class SimulatedClock:
    """Stands in for the `time` module."""

    def __init__(self):
        self.now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def simulated_device(profile, source=None, timing=None, seed=0, **flaws):
    """An emulated device with no socket, by default with its own timing, and the clock that it runs on."""
    flaws = Flaws(timing=timing or DEVICES[profile].timing, **flaws)
    device, clock = DEVICES[profile](MockLoad(source or steady_source(), flaws, seed)), SimulatedClock()
    device.use_clock(clock.monotonic)
    return device, clock


def driver_for(emulator, directory=Path(), output_limits=NO_LIMITS, **settings):
    """Replies get ample time on a busy machine, unless a test waits for one to be missed."""
    table = DriverSettings.model_validate(emulator.driver_settings | {"timeout": 20.0} | settings)
    return make_driver(table, array_of(), directory, output_limits)


@asynccontextmanager
async def connected(emulator, **settings):
    driver = driver_for(emulator, **settings)
    await driver.connect()
    try:
        yield driver
    finally:
        await driver.close()


@asynccontextmanager
async def running(emulator, limits=NO_LIMITS, **settings):
    async with connected(emulator, **settings) as driver:
        await driver.start(limits)
        yield driver


async def reading_at(driver, volts):
    await driver.hold(volts)
    return await driver.measure()


def true_amps(emulator, volts):
    return emulator.device.load.source.amps(0.0, volts)


def sent(emulator):
    """The lines that a SCPI load has received."""
    return [request.decode().strip() for request in emulator.device.requests]


def write_profile(directory, text):
    """Returns the settings that select it."""
    (directory / "mine.toml").write_text(text)
    return {"profile": "mine.toml", "directory": directory}

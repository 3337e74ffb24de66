"""The mock as a driver, and how the settings describe it."""

import asyncio
from pathlib import Path

from drivers.interface import Identity, Pacing, Ratings, Reading
from drivers.mock.load import Flaws, MockLoad
from drivers.mock.scenario import Scenario, load_scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import CurveSource, ModelSource
from drivers.mock.timing import IDEAL, KINDS
from drivers.settings import DriverSettings
from pvmodel.array import Array, Conditions

PACING = Pacing(period_s=0.1, settle_s=0.0)


def mock_load(settings: DriverSettings, array: Array, directory: Path) -> tuple[MockLoad, float]:
    """The load that the settings describe, and for how many seconds its scene has something to show."""
    rated = array.curve(Conditions(), points=2)
    v_oc, i_sc = float(rated.volts[-1]), float(rated.amps[0])
    flaws = Flaws(
        noise_volts=settings.noise * v_oc,
        noise_amps=settings.noise * i_sc,
        resolution_volts=settings.resolution * v_oc,
        resolution_amps=settings.resolution * i_sc,
        lag_s=settings.lag,
        min_volts=settings.min_volts,
        timing=KINDS.get(settings.timing, IDEAL),
    )
    scenario = load_scenario(settings.scenario, directory) if settings.scenario else Scenario()
    if settings.curve:
        from pvmodel.files.curves import read_curve

        return MockLoad(CurveSource(read_curve(settings.curve)), flaws, settings.seed), scenario.duration
    record, duration_s = None, scenario.duration
    if settings.irradiance:
        from pvmodel.files.irradiance import read_irradiance

        record = read_irradiance(settings.irradiance, settings.irradiance_column)
        duration_s = float(record[0][-1])
    return MockLoad(ModelSource(Scene(array, scenario, record)), flaws, settings.seed), duration_s


class MockDriver:
    """Plays its scene on the event loop's clock, from the first connection."""

    def __init__(self, load: MockLoad) -> None:
        self.load = load
        self.input_on = False
        self._began_at: float | None = None

    @property
    def t(self) -> float:
        """Seconds into the scene."""
        now = asyncio.get_running_loop().time()
        if self._began_at is None:
            self._began_at = now
        return now - self._began_at

    async def connect(self) -> Identity:
        return Identity("pvpeak mock array", "mock", Ratings(), PACING, safe_state="input off")

    async def measure(self) -> Reading:
        return Reading(*self.load.read(self.t))

    async def start(self, limits: Ratings) -> None:
        self.load.hold(None, self.t)
        self.load.switch_on(self.t)
        self.input_on = True

    async def hold(self, volts: float | None) -> None:
        self.load.hold(volts if self.input_on else None, self.t)

    async def make_safe(self) -> None:
        self.load.hold(None, self.t)
        self.input_on = False

    async def clear_trip(self) -> None:
        await self.make_safe()

    async def close(self) -> None:
        """There is no link to drop."""

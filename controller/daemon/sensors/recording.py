"""Joins the sensors to the history: their readings go in, and today's performance ratio comes out."""

import asyncio
from datetime import date

from controller.core.messages import Event, Sample, State
from controller.daemon.sensors.polling import Sensors
from controller.history.derived.performance import performance_ratio
from controller.history.periods import Period
from controller.history.recorder import History
from controller.view import Notice
from drivers.sensors.monitor import SensorValues

RATIO_EVERY_S = 60.0


class SensorRecording:
    """An observer of the daemon. Subscribe it before the history, so that each sample has its conditions."""

    def __init__(self, sensors: Sensors, history: History) -> None:
        self.performance_ratio: float | None = None  # since local midnight
        self._sensors = sensors
        self._history = history
        self._recorded = SensorValues()

    def on_sample(self, sample: Sample, state: State) -> None:
        if (values := self._sensors.latest()) != self._recorded:
            self._recorded = values
            self._history.on_conditions(values.irradiance, values.temperature)

    def on_event(self, event: Event | Notice) -> None:
        """A curve's event brings its own conditions."""

    async def keep_ratio_current(self) -> None:
        while True:
            await asyncio.sleep(RATIO_EVERY_S)
            has_both = {"irradiance", "temperature"} <= set(self._sensors.monitor.gives)
            self.performance_ratio = await self._ratio_of_today() if has_both else None

    async def _ratio_of_today(self) -> float | None:
        today = date.fromtimestamp(self._history.now())
        days, _ = await self._history.read(lambda reader: reader.days(Period.of_days(today, today)))
        return performance_ratio(days[-1], self._history.config) if days else None

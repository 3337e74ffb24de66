"""A sensor that is right, wrong and absent by turns. None of that may show in the tracking."""

from drivers.interface import LinkError
from drivers.sensors.reading import SensorReading

SPELL_S = 60.0
GAINS = (1.0, 1.0, 1.0, 0.5, 1.3, 0.0, None)  # None is silence


class UnreliableSensor:
    def __init__(self, world):
        self._world = world
        self._gains = [world.chance.choice(GAINS) for _ in range(11)]

    def read(self):
        now = self._world.now()
        if (gain := self._gains[int(now / SPELL_S) % len(self._gains)]) is None:
            raise LinkError("no reply")
        sky = self._world.weather.scenario_at(now)
        return SensorReading({"irradiance": gain * sky["irradiance"], "temperature": sky["temperature"]})

    def close(self):
        """There is no link to let go of."""

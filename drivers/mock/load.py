"""An imperfect constant-voltage load, on whatever clock its caller keeps."""

import math
import random
from dataclasses import dataclass

from drivers.mock.sources import Source

NOISE = 0.0005  # of the rated Voc and Isc: the sensors of the trials and the reproductions


@dataclass(frozen=True)
class Flaws:
    """How the instrument falls short of the ideal."""

    noise_volts: float = 0.0  # standard deviations
    noise_amps: float = 0.0
    resolution_volts: float = 0.0
    resolution_amps: float = 0.0
    offset_volts: float = 0.0
    offset_amps: float = 0.0
    lag_s: float = 0.0  # the time constant of settling
    min_volts: float = 0.0


class MockLoad:
    def __init__(self, source: Source, flaws: Flaws, seed: int = 0) -> None:
        self.source = source
        self.volts = self.amps = 0.0  # the truth at the last reading
        self._flaws = flaws
        self._gauss = random.Random(seed).gauss
        self._setpoint: float | None = None
        self._read_at = -math.inf

    def hold(self, volts: float | None) -> None:
        """None is open circuit. Settling counts from the last reading."""
        self._setpoint = volts

    def read(self, t: float) -> tuple[float, float]:
        """Volts and amps, as the sensors report them."""
        flaws, source = self._flaws, self.source
        volts = (
            source.open_circuit_volts(t) if self._setpoint is None else max(self._setpoint, flaws.min_volts)
        )
        if flaws.lag_s:
            volts += (self.volts - volts) * math.exp((self._read_at - t) / flaws.lag_s)
        amps = source.amps(t, volts)
        if amps <= 0:  # a load cannot push the array above open circuit
            volts, amps = min(volts, source.open_circuit_volts(t)), 0.0
        self.volts, self.amps, self._read_at = volts, amps, t
        return (
            _quantised(self._gauss(volts + flaws.offset_volts, flaws.noise_volts), flaws.resolution_volts),
            _quantised(self._gauss(amps + flaws.offset_amps, flaws.noise_amps), flaws.resolution_amps),
        )


def _quantised(value: float, resolution: float) -> float:
    return round(value / resolution) * resolution if resolution else value

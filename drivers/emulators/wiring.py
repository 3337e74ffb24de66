"""What an emulated instrument's terminals show when the array is reversed, or current is driven into it."""

from drivers.mock.sources import Source
from drivers.polarity import BODY_DIODE_VOLTS
from pvmodel.curve import Curve

# A source meter at its current limit, and how far that lifts a typical module above open circuit.
DRIVEN_AMPS, DRIVEN_VOLTS = 4.0, 2.5


def reversed_reading(source: Source, t: float) -> tuple[float, float]:
    """The load's body diode shorts the array, whether the input is on or off."""
    return -min(BODY_DIODE_VOLTS, source.open_circuit_volts(t)), -max(source.amps(t, 0.0), 0.0)


def back_fed_reading(source: Source, t: float) -> tuple[float, float]:
    return source.open_circuit_volts(t) + DRIVEN_VOLTS, -DRIVEN_AMPS


class DrivenArray:
    """An array as a source meter reports it: above open circuit, the inward current counts as positive."""

    def __init__(self, array: Source) -> None:
        self.array = array

    def amps(self, t: float, volts: float) -> float:
        above_volts = volts - self.array.open_circuit_volts(t)
        return DRIVEN_AMPS * above_volts / DRIVEN_VOLTS if above_volts > 0 else self.array.amps(t, volts)

    def highest_volts(self, t: float) -> float:
        return self.array.open_circuit_volts(t) + DRIVEN_VOLTS

    def curve(self, t: float) -> Curve:
        return self.array.curve(t)

    def open_circuit_volts(self, t: float) -> float:
        return self.array.open_circuit_volts(t)

    def peak_watts(self, t: float) -> float:
        return self.array.peak_watts(t)

"""A current-voltage curve, measured or calculated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pvmodel.diode import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in order of rising voltage, with generated current positive. Voltages may repeat."""

    volts: Floats
    amps: Floats
    partial: bool = False  # a limit or the device's reach kept the sweep from part of the curve

    @classmethod
    def from_points(cls, volts: ArrayLike, amps: ArrayLike, *, partial: bool = False) -> "Curve":
        volts, amps = np.asarray(volts, dtype=float), np.asarray(amps, dtype=float)
        order = np.argsort(volts, kind="stable")
        return cls(volts[order], amps[order], partial)

    def __len__(self) -> int:
        return len(self.volts)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Curve)
            and self.partial == other.partial
            and np.array_equal(self.volts, other.volts)
            and np.array_equal(self.amps, other.amps)
        )

    @property
    def watts(self) -> Floats:
        return self.volts * self.amps

    @property
    def peak_volts(self) -> float:
        """The voltage of the highest point, with no smoothing."""
        return float(self.volts[self.watts.argmax()])

    @property
    def peak_watts(self) -> float:
        return float(self.watts.max())

    def amps_at(self, volts: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(volts, dtype=float), self.volts, self.amps))

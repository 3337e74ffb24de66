"""One cell that differs from its neighbours: weak, leaky, or driven into reverse breakdown."""

from dataclasses import dataclass

import numpy as np

from pvmodel.diode import Diode, Floats
from pvmodel.module import Module

# Bishop's (1988) avalanche term, with values typical of crystalline silicon.
_AVALANCHE_SHARE = 0.002
_AVALANCHE_EXPONENT = 3.28
BREAKDOWN_VOLTS = -30.0


@dataclass(frozen=True)
class CellFault:
    """A faulty cell in one bypass-diode group. Strings and groups count from 0."""

    string: int = 0
    group: int = 0
    light: float = 1.0  # its share of the group's irradiance
    shunt_ohms: float | None = None  # None leaves it as healthy as the others
    breakdown_volts: float = BREAKDOWN_VOLTS

    def volts_at(self, amps: Floats, module: Module, suns: float, celsius: float) -> Floats:
        """The cell's voltage, which is negative where the string forces more current than it makes."""
        cells = module.cells_in_series
        diode = Diode.of(module, suns * self.light, celsius)
        thermal = diode.thermal_volts / cells
        shunt = self.shunt_ohms or diode.resistance_shunt / cells
        # The equation is explicit in the junction's voltage, so tabulate on that and interpolate.
        forward = np.linspace(thermal * np.log(3 * module.photocurrent / diode.saturation_current), 0, 300)
        reverse = self.breakdown_volts * (1 - np.geomspace(0.999, 1e-4, 300))
        junction = np.concatenate([forward, reverse])
        avalanche = _AVALANCHE_SHARE * (1 - junction / self.breakdown_volts) ** -_AVALANCHE_EXPONENT
        table_amps = (
            diode.photocurrent
            - diode.saturation_current * np.expm1(junction / thermal)
            - junction / shunt * (1 + avalanche)
        )
        return np.asarray(np.interp(amps, table_amps, junction) - amps * module.resistance_series / cells)

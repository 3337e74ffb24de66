"""The single-diode equation, solved in closed form with numpy alone.

I = Iph - I0 (exp((V + I Rs) / a) - 1) - (V + I Rs) / Rsh
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvmodel.module import (
    BAND_GAP_SLOPE_PER_K,
    BOLTZMANN_EV_PER_K,
    REFERENCE_KELVIN,
    ZERO_CELSIUS_KELVIN,
    Module,
)

Floats = NDArray[np.float64]

# The shunt resistance grows as light fades, and must stay finite in the dark.
_DIMMEST_SHUNT_SUNS = 0.01


class Diode(NamedTuple):
    """The parameters of a whole module at an irradiance and temperature. They broadcast as arrays do."""

    photocurrent: Floats
    saturation_current: Floats
    resistance_series: float
    resistance_shunt: Floats
    thermal_volts: Floats

    @classmethod
    def of(cls, module: Module, suns: ArrayLike, celsius: ArrayLike) -> "Diode":
        light = np.asarray(suns, dtype=float)
        kelvin = np.asarray(celsius, dtype=float) + ZERO_CELSIUS_KELVIN
        warming = kelvin - REFERENCE_KELVIN
        gap_per_kelvin = 1 / REFERENCE_KELVIN - (1 + BAND_GAP_SLOPE_PER_K * warming) / kelvin
        growth = np.exp(module.band_gap_ev * gap_per_kelvin / BOLTZMANN_EV_PER_K)
        return cls(
            photocurrent=light * (module.photocurrent + module.alpha_sc * warming),
            saturation_current=module.saturation_current * (kelvin / REFERENCE_KELVIN) ** 3 * growth,
            resistance_series=module.resistance_series,
            resistance_shunt=module.resistance_shunt / np.maximum(light, _DIMMEST_SHUNT_SUNS),
            thermal_volts=module.thermal_volts * kelvin / REFERENCE_KELVIN,
        )

    def volts_at(self, amps: ArrayLike) -> Floats:
        light, dark, series, shunt, thermal = self
        amps = np.asarray(amps, dtype=float)
        shunt_volts = (light + dark - amps) * shunt
        omega = wright_omega(np.log(dark * shunt / thermal) + shunt_volts / thermal)
        return np.asarray(shunt_volts - thermal * omega - amps * series)

    def amps_at(self, volts: ArrayLike) -> Floats:
        light, dark, series, shunt, thermal = self
        volts = np.asarray(volts, dtype=float)
        series = max(series, 1e-9)
        scale = thermal * (1 + series / shunt)
        omega = wright_omega(np.log(dark * series / scale) + (series * (light + dark) + volts) / scale)
        return np.asarray((light + dark - volts / shunt) * thermal / scale - omega * thermal / series)


def wright_omega(x: Floats) -> Floats:
    """Lambert's W of exp(x), which stays finite where exp(x) would not. Good to about 1e-9."""
    x = np.maximum(x, -60.0)
    soft = np.maximum(x, np.log1p(np.exp(np.minimum(x, 30.0))))
    omega = soft * (1 - np.log1p(soft) / (2 + soft))  # Winitzki's estimate, within 2 %
    for _ in range(2):
        omega = omega * (1 + x - np.log(omega)) / (1 + omega)
    return np.asarray(omega)

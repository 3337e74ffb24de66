"""Translation of a measured curve to STC, following procedure 2 of IEC 60891:2021.

    f(G) = 1 + B1 ln(1000 / G) + B2 ln(1000 / G)^2
    I2   = I1 (1000 / G) / (1 + alpha (T - 25))
    V2   = V1 - (Rs + kappa (T - 25)) (I2 - I1) + kappa I2 (T - 25)
              + Voc,stc (1 - 1 / f(G) - beta f(G) (T - 25))

Procedures 1 and 4 lift the curve off the voltage axis, so they need points at negative current, which a
load cannot take. The equations are known from others' code, as the standard's text was not at hand.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pvmodel.diode import Diode, Floats
from pvmodel.module import Datasheet, Module

STC_IRRADIANCE, STC_CELSIUS = 1000.0, 25.0

# The coefficients are fitted over the conditions of outdoor tests.
_FIT_IRRADIANCES = np.linspace(400, 1100, 8)
_FIT_DIM_IRRADIANCE, _FIT_HOT_CELSIUS = 500.0, 55.0
_MODEL_POINTS = 2000
_NEWTON_STEPS = 4


class Exposure(NamedTuple):
    """The conditions under which a curve was measured."""

    irradiance: float  # W/m2
    celsius: float  # of the cells


@dataclass(frozen=True)
class Coefficients:
    """Procedure 2's parameters for one device."""

    alpha: float  # of Isc, in 1/K
    beta: float  # of Voc, in 1/K
    b1: float
    b2: float
    series_ohms: float = 0.0
    kappa: float = 0.0  # ohms/K

    def of_array(self, modules_per_string: int, strings: int) -> Self:
        scale = modules_per_string / strings
        return replace(self, series_ohms=scale * self.series_ohms, kappa=scale * self.kappa)

    def to_stc(
        self, volts: ArrayLike, amps: ArrayLike, exposure: Exposure, v_oc_stc: float
    ) -> tuple[Floats, Floats]:
        """Move each point to where it would lie at STC."""
        volts, amps = np.asarray(volts, dtype=float), np.asarray(amps, dtype=float)
        warming, f = exposure.celsius - STC_CELSIUS, self._f(exposure.irradiance)
        new_amps = amps * STC_IRRADIANCE / exposure.irradiance / (1 + self.alpha * warming)
        resistive = (self.series_ohms + self.kappa * warming) * (new_amps - amps)
        shift = v_oc_stc * (1 - 1 / f - self.beta * f * warming)
        return volts - resistive + self.kappa * new_amps * warming + shift, new_amps

    def v_oc_at_stc(self, v_oc: float, exposure: Exposure) -> float:
        f = self._f(exposure.irradiance)
        return v_oc * f / (1 + self.beta * (exposure.celsius - STC_CELSIUS) * f**2)

    def equivalent_celsius(self, v_oc: float, irradiance: float, v_oc_stc: float) -> float:
        """The cell temperature that Voc implies, as in IEC 60904-5."""
        f = self._f(irradiance)
        return STC_CELSIUS + (v_oc * f / v_oc_stc - 1) / (self.beta * f**2)

    def _f(self, irradiance: float) -> float:
        dimming = math.log(STC_IRRADIANCE / irradiance)
        return 1 + self.b1 * dimming + self.b2 * dimming**2


@lru_cache(maxsize=64)
def derive_coefficients(sheet: Datasheet, module: Module, gamma: float) -> Coefficients:
    """Find the parameters as the standard does, but on the model's curves instead of measured ones.

    Rs makes the power of a dim curve translate to the rating. Kappa does so for a hot one, whose power is
    what the coefficient `gamma` (1/K) says.
    """
    dimming = np.log(STC_IRRADIANCE / _FIT_IRRADIANCES)
    v_oc = Diode.of(module, _FIT_IRRADIANCES / STC_IRRADIANCE, STC_CELSIUS).volts_at(0.0)
    b1, b2 = np.linalg.lstsq(np.column_stack([dimming, dimming**2]), sheet.v_oc / v_oc - 1)[0].tolist()
    found = Coefficients(sheet.alpha_sc / sheet.i_sc, sheet.beta_voc / sheet.v_oc, b1, b2)

    def solve(name: str, exposure: Exposure, watts: float, nudge: float) -> Coefficients:
        points, value = _model_curve(module, exposure), 0.0

        def excess_watts(trial: float) -> float:
            volts, amps = replace(found, **{name: trial}).to_stc(*points, exposure, sheet.v_oc)
            return float((volts * amps).max()) - watts

        for _ in range(_NEWTON_STEPS):
            value -= nudge * excess_watts(value) / (excess_watts(value + nudge) - excess_watts(value))
        return replace(found, **{name: value})

    rated_watts, nudge_ohms = sheet.v_mp * sheet.i_mp, 0.001 * sheet.v_oc / sheet.i_sc
    found = solve("series_ohms", Exposure(_FIT_DIM_IRRADIANCE, STC_CELSIUS), rated_watts, nudge_ohms)
    warming = _FIT_HOT_CELSIUS - STC_CELSIUS
    model_excess = (1 + model_power_coefficient(module) * warming) / (1 + gamma * warming)
    hot = Exposure(STC_IRRADIANCE, _FIT_HOT_CELSIUS)
    return solve("kappa", hot, rated_watts * model_excess, nudge_ohms / warming)


@lru_cache(maxsize=64)
def model_power_coefficient(module: Module) -> float:
    """The model's change of maximum power with temperature, in 1/K."""
    cool, hot = (
        np.prod(_model_curve(module, Exposure(STC_IRRADIANCE, celsius)), axis=0).max()
        for celsius in (STC_CELSIUS, _FIT_HOT_CELSIUS)
    )
    return float(hot / cool - 1) / (_FIT_HOT_CELSIUS - STC_CELSIUS)


def _model_curve(module: Module, exposure: Exposure) -> tuple[Floats, Floats]:
    diode = Diode.of(module, exposure.irradiance / STC_IRRADIANCE, exposure.celsius)
    volts = np.linspace(0, float(diode.volts_at(0.0)), _MODEL_POINTS)
    return volts, diode.amps_at(volts)

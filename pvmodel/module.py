"""A module's five single-diode parameters, fitted from its datasheet.

The model and its dependence on light and heat are those of De Soto et al. (2006), with pvlib's names.
Only the standard library is used, so that checking a settings file stays quick.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

BOLTZMANN_EV_PER_K = 8.617333262e-5
ZERO_CELSIUS_KELVIN = 273.15
REFERENCE_KELVIN = 298.15
SILICON_BAND_GAP_EV = 1.121
BAND_GAP_SLOPE_PER_K = -0.0002677

# A shunt conductance of zero has no solution in closed form. This one leaks 0.01 % of Isc at Voc.
_LEAST_LEAK = 1e-4


class Datasheet(NamedTuple):
    """Ratings at 1000 W/m2 and 25 C, with coefficients in A/K and V/K."""

    v_oc: float
    i_sc: float
    v_mp: float
    i_mp: float
    alpha_sc: float
    beta_voc: float


@dataclass(frozen=True)
class Module:
    """Single-diode parameters at 1000 W/m2 and 25 C."""

    photocurrent: float
    saturation_current: float
    resistance_series: float
    resistance_shunt: float
    thermal_volts: float  # pvlib's nNsVth: ideality x cells x kT/q
    cells_in_series: int
    bypass_diodes: int
    alpha_sc: float = 0.0
    band_gap_ev: float = SILICON_BAND_GAP_EV


@lru_cache(maxsize=256)
def fit_module(sheet: Datasheet, cells_in_series: int, bypass_diodes: int) -> Module:
    """Fit a curve through the three rated points that peaks at the rated peak and has the rated beta_voc.

    Silicon's band gap and beta_voc imply the thermal voltage. For many real datasheets, that one needs a
    negative resistance, so we take the nearest that does not and let the band gap absorb the difference.
    """
    thermal_volts = _voc_cooling_volts(sheet) / _saturation_growth(sheet, SILICON_BAND_GAP_EV)
    thermal_volts = min(max(thermal_volts, sheet.v_oc / 40), sheet.v_oc / 10)
    while thermal_volts > sheet.v_oc / 400:
        series_ohms = _series_ohms(sheet, thermal_volts)
        if series_ohms is not None:
            diode_amps_at_voc, siemens = _through_rated_points(sheet, thermal_volts, series_ohms)
            if diode_amps_at_voc > 0 and siemens > _LEAST_LEAK * sheet.i_sc / sheet.v_oc:
                saturation = diode_amps_at_voc * math.exp(-sheet.v_oc / thermal_volts)
                return Module(
                    photocurrent=diode_amps_at_voc - saturation + siemens * sheet.v_oc,
                    saturation_current=saturation,
                    resistance_series=series_ohms,
                    resistance_shunt=1 / siemens,
                    thermal_volts=thermal_volts,
                    cells_in_series=cells_in_series,
                    bypass_diodes=bypass_diodes,
                    alpha_sc=sheet.alpha_sc,
                    band_gap_ev=_band_gap_ev(sheet, thermal_volts),
                )
        thermal_volts *= 0.97  # a slightly sharper knee leaves room for the resistances
    raise ValueError("no solar module has this v_mp and i_mp with this v_oc and i_sc; check the four")


def _voc_cooling_volts(sheet: Datasheet) -> float:
    return sheet.v_oc / REFERENCE_KELVIN - sheet.beta_voc


def _saturation_growth(sheet: Datasheet, band_gap_ev: float) -> float:
    """How much faster than the photocurrent the saturation current grows, per kelvin."""
    kelvin = REFERENCE_KELVIN
    from_gap = band_gap_ev * (1 - BAND_GAP_SLOPE_PER_K * kelvin) / (BOLTZMANN_EV_PER_K * kelvin**2)
    return 3 / kelvin + from_gap - sheet.alpha_sc / sheet.i_sc


def _band_gap_ev(sheet: Datasheet, thermal_volts: float) -> float:
    at_zero, at_one = _saturation_growth(sheet, 0.0), _saturation_growth(sheet, 1.0)
    return (_voc_cooling_volts(sheet) / thermal_volts - at_zero) / (at_one - at_zero)


def _through_rated_points(sheet: Datasheet, thermal_volts: float, series_ohms: float) -> tuple[float, float]:
    """The diode's current at Voc, and the shunt conductance. The three points make both linear."""
    short_gap = sheet.v_oc - sheet.i_sc * series_ohms
    peak_gap = sheet.v_oc - sheet.v_mp - sheet.i_mp * series_ohms
    short_share, peak_share = -math.expm1(-short_gap / thermal_volts), -math.expm1(-peak_gap / thermal_volts)
    determinant = short_share * peak_gap - peak_share * short_gap
    return (
        (sheet.i_sc * peak_gap - sheet.i_mp * short_gap) / determinant,
        (short_share * sheet.i_mp - peak_share * sheet.i_sc) / determinant,
    )


def _series_ohms(sheet: Datasheet, thermal_volts: float) -> float | None:
    """The series resistance that makes dP/dV zero at the rated peak, if a positive one does."""

    def still_rising(ohms: float) -> bool:
        diode_amps_at_voc, siemens = _through_rated_points(sheet, thermal_volts, ohms)
        peak_gap = sheet.v_oc - sheet.v_mp - sheet.i_mp * ohms
        slope = diode_amps_at_voc * math.exp(-peak_gap / thermal_volts) / thermal_volts + siemens
        return slope * (sheet.v_mp - sheet.i_mp * ohms) < sheet.i_mp

    low, high = 0.0, 0.999 * (sheet.v_oc - sheet.v_mp) / sheet.i_mp
    if not still_rising(low) or still_rising(high):
        return None
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if still_rising(middle) else (low, middle)
    return high

"""A curve's key points at STC, with the uncertainty of its power, or the reason that there are none."""

import math
from dataclasses import asdict, dataclass, replace

from controller.core.settings import ArraySettings, StcSettings, Technology
from controller.diagnosis.curve.context import COLDEST_CELSIUS, HOTTEST_CELSIUS, Context
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import CannotTell, Kind, percent
from pvmodel.curve import Curve
from pvmodel.key_points import KeyPoints, key_points
from pvmodel.translation import (
    STC_CELSIUS,
    STC_IRRADIANCE,
    Coefficients,
    Exposure,
    derive_coefficients,
)

LEAST_IRRADIANCE = 400.0  # W/m2, as IEC 62446-1 asks
MOST_IRRADIANCE_CHANGE = 0.02  # during a sweep

# The errors that the settings do not give, all at 95 %.
# Of spectrum, angle and a module's state. Outdoor laboratories agree within 2 % on silicon, 5 % on CdTe and
# CIGS, and 10 % on amorphous silicon (Jagomägi et al. 2009). Half of silicon's is put down to their sensors.
_TECHNOLOGY_ERROR: dict[Technology, float] = {
    "silicon": 0.01,
    "cdte": 0.05,
    "cigs": 0.05,
    "amorphous": 0.1,
    "other": 0.1,
}
_GIVEN_GAMMA_ERROR, _IMPLIED_GAMMA_ERROR = 0.0003, 0.0006  # 1/K
_SERIES_ERROR = 0.02  # of Rs, as a share of Vmp / Imp
_RATED_V_OC_ERROR = 0.03  # of a module against its datasheet
# More current than this, as a share of the rating, is seldom the array's doing.
_MOST_LIKELY_I_SC = 1.12


@dataclass(frozen=True)
class Stc:
    v_oc: float | None
    i_sc: float | None
    v_mp: float
    i_mp: float
    p_mp: float
    uncertainty: float  # of p_mp at 95 %, as a share
    of_rated: float


@dataclass(frozen=True)
class Rating:
    figures: Stc
    curve: Curve
    notes: tuple[str, ...]
    basis: str  # a sentence on the errors behind the uncertainty

    def as_json(self) -> dict[str, float | None]:
        return asdict(self.figures)


def coefficients_of(array: ArraySettings) -> Coefficients:
    module = array.module
    of_one = derive_coefficients(module.datasheet, module.fitted(), module.power_coefficient)
    return of_one.of_array(array.modules_per_string, array.strings)


def why_not_rated(diagnosis: Diagnosis, irradiance_change: float) -> CannotTell | None:
    """Why no conditions would make this curve fit to translate, if that is so."""
    if irradiance_change > MOST_IRRADIANCE_CHANGE:
        return CannotTell(f"the light changed by {100 * irradiance_change:.1f} % during the sweep")
    if diagnosis.findings.keys() & {Kind.STEPS, Kind.HOTSPOT_RISK}:
        return CannotTell("a curve with steps or a ramp cannot be translated")
    return diagnosis.disturbance


def rate(curve: Curve, points: KeyPoints, context: Context, errors: StcSettings) -> Rating | CannotTell:
    """Translate a smooth curve that was taken in steady light."""
    array, irradiance = context.array, context.irradiance
    if array is None or irradiance is None:
        return CannotTell("it needs the datasheet (-c)" if irradiance else _needs_irradiance(array))
    if irradiance < LEAST_IRRADIANCE:
        return CannotTell(f"the irradiance was {irradiance:.0f} W/m2, and it needs {LEAST_IRRADIANCE:g}")
    coefficients, notes = coefficients_of(array), []
    celsius = context.temperature
    if celsius is None:
        if points.v_oc is None:
            return CannotTell("it needs the temperature (--temperature), or a sweep that reaches Voc")
        celsius = coefficients.equivalent_celsius(points.v_oc, irradiance, array.v_oc)
        if not COLDEST_CELSIUS < celsius < HOTTEST_CELSIUS:
            return CannotTell(f"it needs the temperature (--temperature): Voc implies {celsius:.0f} C")
        kelvin = math.hypot(_RATED_V_OC_ERROR, errors.volts_error) / -coefficients.beta
        errors = errors.model_copy(update={"temperature_error": kelvin})
        notes.append(
            f"For STC, the cells' temperature was estimated from Voc as {celsius:.0f} C, to within "
            f"{kelvin:.0f} K. That takes any loss of voltage for heat, and so hides it."
        )
    exposure = Exposure(irradiance, celsius)
    v_oc = points.v_oc and coefficients.v_oc_at_stc(points.v_oc, exposure)
    translated = Curve.from_points(
        *coefficients.to_stc(curve.volts, curve.amps, exposure, v_oc or array.v_oc), partial=curve.partial
    )
    peak = key_points(translated)
    if not (points.p_mp and peak.v_mp and peak.i_mp and peak.p_mp):
        return CannotTell("the sweep did not pass the maximum power point")
    i_sc = points.i_sc and float(coefficients.to_stc(0.0, points.i_sc, exposure, array.v_oc)[1])
    if i_sc and i_sc > _MOST_LIKELY_I_SC * array.i_sc:
        notes.append(
            f"Isc at STC is {percent(i_sc / array.i_sc - 1)} above its rating. Unless the modules are "
            "bifacial, check the irradiance and the number of strings."
        )
    uncertainty = _uncertainty(replace(peak, v_oc=v_oc, i_sc=i_sc), array, exposure, errors)
    figures = Stc(v_oc, i_sc, peak.v_mp, peak.i_mp, peak.p_mp, uncertainty, peak.p_mp / array.p_mp)
    return Rating(figures, translated, tuple(notes), _basis(errors))


def _needs_irradiance(array: ArraySettings | None) -> str:
    return f"it needs {'' if array else 'the datasheet (-c) and '}the irradiance (--irradiance)"


def _basis(errors: StcSettings) -> str:
    return (
        f"The uncertainty is at 95 %, from errors of {100 * errors.irradiance_error:g} % in irradiance, "
        f"{errors.temperature_error:.2g} K in temperature, {100 * errors.volts_error:g} % in voltage and "
        f"{100 * errors.amps_error:g} % in current, and from those of the translation."
    )


def _uncertainty(at_stc: KeyPoints, array: ArraySettings, exposure: Exposure, errors: StcSettings) -> float:
    """Add the independent errors in quadrature."""
    module = array.module
    gamma_error = _IMPLIED_GAMMA_ERROR if module.gamma_pmp is None else _GIVEN_GAMMA_ERROR
    warming, suns = exposure.celsius - STC_CELSIUS, exposure.irradiance / STC_IRRADIANCE
    # If the fill factor is low through resistance, the loss grows with the current, unknown to the datasheet.
    rated_fill_factor = array.p_mp / (array.v_oc * array.i_sc)
    fill_loss = max(1 - (at_stc.fill_factor or rated_fill_factor) / rated_fill_factor, 0.0)
    return math.hypot(
        errors.irradiance_error,
        errors.volts_error,
        errors.amps_error,
        errors.temperature_error * module.power_coefficient / (1 + module.power_coefficient * warming),
        gamma_error * warming,
        _SERIES_ERROR * (1 - suns),
        fill_loss * (1 / suns - 1),
        _TECHNOLOGY_ERROR[module.likely_technology],
    )

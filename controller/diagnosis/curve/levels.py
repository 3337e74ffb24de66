"""Low current and low voltage: the curve's two ends against the datasheet."""

import math

from controller.diagnosis.curve.context import (
    MOST_SUNS,
    NEEDS_DATASHEET,
    Context,
    celsius_for,
    expected_i_sc,
    expected_v_oc,
    likely_conditions,
)
from controller.diagnosis.curve.findings import (
    CannotTell,
    Confidence,
    Finding,
    Kind,
    Verdict,
    amount,
    percent,
)
from controller.diagnosis.curve.steps import Notch
from controller.diagnosis.curve.trace import Trace
from pvmodel.translation import STC_IRRADIANCE

# Arrays miss their datasheets by about 3 %, and irradiance sensors are no better.
_CURRENT_TOLERANCE = 0.08
# Voc may be short by this share of one bypass-diode group, but within these shares of the whole.
_GROUP_TOLERANCE, _VOLTAGE_TOLERANCES = 0.6, (0.045, 0.08)
_SIGMAS = 3.0
_ERROR_PER_CHANGE = 2.0  # not all of a change in irradiance is seen, so Isc may have moved this times as far
_QUIET = 0.005  # of the current: with less noise, a shortfall on the margin is taken as none
_SENSOR_OFFSET = 5.0  # W/m2
# Real silicon loses more voltage in weak light than the model: up to this share for each factor of e.
_DIM_VOLTAGE_TOLERANCE = 0.015
_LEAST_IRRADIANCE = 100.0  # W/m2, to judge Isc
_LEAST_SUNS = 0.05  # to judge Voc
_DEEPEST_SHADE = 0.02  # of the light
_DIMMEST_SUNS, _IMPLAUSIBLE_CELSIUS = 0.01, 90.0  # for the temperature that Voc implies
# Below this, healthy thin film falls up to 18 % short of the model's current and 25 % of its voltage.
_LEAST_THIN_FILM_SUNS = 0.5
_THIN_FILM_IS_DIM = CannotTell(f"thin film is judged only from {percent(_LEAST_THIN_FILM_SUNS)} of full sun")


def judge_current(trace: Trace, context: Context) -> Verdict:
    array, irradiance = context.array, context.irradiance
    if array is None:
        return NEEDS_DATASHEET
    if irradiance is None:
        return CannotTell("needs the irradiance (--irradiance)")
    if irradiance < _LEAST_IRRADIANCE:
        return CannotTell(f"an irradiance under {_LEAST_IRRADIANCE:g} W/m2 is too uncertain to judge by")
    if context.not_silicon() and irradiance < _LEAST_THIN_FILM_SUNS * STC_IRRADIANCE:
        return _THIN_FILM_IS_DIM
    expected = expected_i_sc(array, *likely_conditions(array, context, trace.top_amps, trace.v_oc))
    measured = trace.i_sc or trace.top_amps
    shortfall = 1 - measured / expected
    tolerance = math.hypot(_CURRENT_TOLERANCE, _SENSOR_OFFSET / irradiance)
    if shortfall < tolerance:
        return None
    if trace.i_sc is None:
        return trace.missed_below(0.0)
    if (
        shortfall
        < tolerance
        + _ERROR_PER_CHANGE * trace.irradiance_change
        + _SIGMAS * trace.noise * measured / expected
    ):
        return trace.unsteady() or trace.noisier_than(_QUIET)
    return Finding(
        Kind.LOW_CURRENT,
        f"The short-circuit current is {amount(measured, 'A')}, which is {percent(shortfall)} below the "
        f"{amount(expected, 'A')} expected at {irradiance:.0f} W/m2.",
        Confidence.of(shortfall, tolerance),
        {"shortfall": shortfall},
    )


def judge_voltage(trace: Trace, notches: list[Notch], context: Context) -> Verdict:
    array, celsius = context.array, context.temperature
    if array is None:
        return NEEDS_DATASHEET
    if trace.v_oc is None or trace.missed_peak():
        return trace.missed_open_circuit() or trace.missed_peak()
    # The light that counts is what reaches the cells. Under shade, allow all of them the least of it.
    dimmest = min((notch.i for notch in notches), default=1.0)
    suns = min(max(dimmest, _DEEPEST_SHADE) * trace.top_amps / array.i_sc, MOST_SUNS)
    if celsius is None:
        implied = celsius_for(array, max(suns, _DIMMEST_SUNS), trace.v_oc)
        hint = (
            f"; healthy cells would have to be at {implied:.0f} C" if implied > _IMPLAUSIBLE_CELSIUS else ""
        )
        return CannotTell(f"needs the cell temperature (--temperature){hint}")
    if trace.top_amps < _LEAST_SUNS * array.i_sc:
        return CannotTell(
            f"the light was under {percent(_LEAST_SUNS)} of full sun, where the voltage of healthy cells "
            "varies widely"
        )
    if context.not_silicon() and suns < _LEAST_THIN_FILM_SUNS:
        return _THIN_FILM_IS_DIM
    expected = expected_v_oc(array, suns, celsius)
    shortfall = 1 - trace.v_oc / expected
    tolerance = min(max(_GROUP_TOLERANCE / array.groups, _VOLTAGE_TOLERANCES[0]), _VOLTAGE_TOLERANCES[1])
    tolerance += _DIM_VOLTAGE_TOLERANCE * max(-math.log(suns), 0.0)
    if shortfall < tolerance:
        return None
    if shortfall < tolerance + _SIGMAS * trace.noise_v[-1]:
        return CannotTell("the voltage is a little low, but by no more than its noise")
    groups = max(round(shortfall * array.groups), 1)
    return Finding(
        Kind.LOW_VOLTAGE,
        f"The open-circuit voltage is {amount(trace.v_oc, 'V')}, which is {percent(shortfall)} below the "
        f"{amount(expected, 'V')} expected at {celsius:.0f} C: about {groups} of the string's {array.groups} "
        "bypass-diode groups.",
        Confidence.of(shortfall, tolerance),
        {"shortfall": shortfall},
    )

"""Shunting, series resistance and a round knee: the three ways in which a smooth curve loses fill factor.

Each is one term of the diode law. A datasheet fixes the fill factor, but not how the knee and the series
resistance share it, so neither is blamed unless the two together lose power against the datasheet.
"""

from typing import NamedTuple

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.context import NEEDS_DATASHEET, Context, expected_diode, likely_conditions
from controller.diagnosis.faces import Face
from controller.diagnosis.findings import CannotTell, Confidence, Finding, Kind, Verdict, amount, percent
from controller.diagnosis.trace import Trace
from pvmodel.module import BOLTZMANN_EV_PER_K

KINDS = (Kind.ROUND_KNEE, Kind.SERIES_RESISTANCE, Kind.SHUNT)

_LEAST_LOSS = 0.04  # of the peak power
_LEAST_EXTRA_LEAK = 0.06  # of the current, from short to open circuit
_SOUND_IDEALITY = 1.35  # sound silicon cells reach this
_SECOND_CAUSE = 0.6  # of the first one's loss
_SIGMAS = 4.0
_DIODE_SHARES = np.geomspace(0.005, 0.6, 120)


class Shape(NamedTuple):
    """The diode law's terms, as shares of Voc and Isc."""

    thermal: float
    series: float
    leak: float

    @property
    def fill_factor(self) -> float:
        junction = 1 + self.thermal * np.log(_DIODE_SHARES)
        i = (1 - self.leak * junction - _DIODE_SHARES * (1 - self.leak)) / (1 - self.leak * self.series)
        return max(float(((junction - self.series * i) * i).max()), 0.01)

    def loss_against(self, sound: "Shape") -> float:
        return 1 - self.fill_factor / sound.fill_factor


# The worst that sound crystalline modules show, hot and in full sun. Only this can be used with no datasheet.
_WORST_SOUND = Shape(thermal=0.075, series=0.14, leak=0.09)


def judge_fill(trace: Trace, faces: list[Face], context: Context) -> dict[Kind, Verdict]:
    doubt = trace.unsteady() or context.too_dim(trace) or trace.noisier_than(0.01) or trace.missed_below(0.65)
    doubt = doubt or trace.missed_open_circuit() or trace.gap(0.2, 0.1)
    if doubt or len(faces) != 1:
        return dict.fromkeys(KINDS, doubt or CannotTell("the sweep has too few points beyond the knee"))
    face, law = faces[0], faces[0].sound.law
    seen = Shape(law.thermal, law.series, min(law.leak / law.photocurrent, 0.9))
    if context.array is None:
        beyond_any = _compare(trace, face, seen, _WORST_SOUND, _WORST_SOUND.thermal, None)
        verdicts = {kind: verdict or NEEDS_DATASHEET for kind, verdict in beyond_any.items()}
        return verdicts | ({Kind.SHUNT: None} if seen.leak < _WORST_SOUND.leak else {})
    sound, roundest = _expected(trace, context.array, context)
    verdicts = _compare(trace, face, seen, sound, roundest, context.array)
    # Resistance costs more as the current grows, so weak light can hide one that matters at noon.
    to_full_sun = context.array.i_sc / trace.top_amps
    if verdicts[Kind.SERIES_RESISTANCE] is None and to_full_sun > 1.25:
        at_noon = seen._replace(series=sound.series + (seen.series - sound.series) * to_full_sun)
        if min(at_noon.loss_against(sound), (seen.series - sound.series) * to_full_sun) > 1.5 * _LEAST_LOSS:
            verdicts[Kind.SERIES_RESISTANCE] = CannotTell(
                "there is a hint of it: sweep again in brighter light"
            )
    return verdicts


def _expected(trace: Trace, array: ArraySettings, context: Context) -> tuple[Shape, float]:
    """The datasheet's shape in these conditions, and the roundest knee that is still sound."""
    given_suns, celsius = likely_conditions(array, context, trace.top_amps, trace.v_oc)
    # A low current may be dirt or an open string. Expect the worse shape of the two.
    suns = min(trace.top_amps / array.i_sc, 2.0)
    diode = expected_diode(array, suns, celsius)
    v_oc, i_sc = float(diode.volts_at(0.0)), float(diode.photocurrent)
    module = array.module.fitted()
    shape = Shape(
        thermal=float(diode.thermal_volts) / v_oc,
        series=diode.resistance_series * i_sc * max(given_suns / suns, 1.0) / v_oc,
        leak=v_oc / module.resistance_shunt / i_sc,  # a shunt that does not fade with the light is worse
    )
    ideal_volts = module.cells_in_series * BOLTZMANN_EV_PER_K * (celsius + 273.15)
    # Recombination rounds a sound knee further as the light fades.
    ideality = _SOUND_IDEALITY + 0.3 * max(0.6 - suns, 0.0)
    return shape, max(ideality * ideal_volts / v_oc, 1.15 * shape.thermal)


def _compare(
    trace: Trace, face: Face, seen: Shape, sound: Shape, roundest: float, array: ArraySettings | None
) -> dict[Kind, Verdict]:
    against = "the datasheet" if array else "the poorest sound crystalline module"
    ohms = trace.top_volts / trace.top_amps
    verdicts: dict[Kind, Verdict] = dict.fromkeys(KINDS)

    def report(kind: Kind, seen_text: str, loss: float, sigmas: float) -> None:
        if sigmas < _SIGMAS:
            verdicts[kind] = CannotTell("the fill factor is low, but the points are too rough to say why")
            return
        confidence = Confidence.of(loss, _LEAST_LOSS) if array else Confidence.MODERATE
        message = f"{seen_text}, which costs {percent(loss)} of the power against {against}."
        verdicts[kind] = Finding(kind, message, confidence, {"power_loss": loss})

    if seen.leak - sound.leak > _LEAST_EXTRA_LEAK:
        text = f"The current sags by {percent(seen.leak / 2)} between 0 V and half the open-circuit voltage"
        loss = seen.loss_against(seen._replace(leak=sound.leak))
        sigmas = (seen.leak - sound.leak) * max(0.6 - trace.v[0], 0.1) / trace.noise
        report(Kind.SHUNT, f"{text}, like a leak of {amount(ohms / seen.leak, 'ohms')}", loss, sigmas)

    # Many datasheets can be fitted with a leak that the array does not have: that is slack for the other two.
    sound = sound._replace(leak=max(sound.leak, seen.leak))
    sound_knee = seen._replace(thermal=min(seen.thermal, roundest))
    knee_loss = seen.loss_against(seen._replace(thermal=sound.thermal))
    series_loss = seen.loss_against(seen._replace(series=sound.series))
    is_round = seen.thermal > roundest and min(knee_loss, seen.loss_against(sound)) > _LEAST_LOSS
    leans = series_loss > 0.7 * _LEAST_LOSS and sound_knee.loss_against(sound) > _LEAST_LOSS
    if is_round and leans:  # some of either spills into the other's term
        is_round, leans = knee_loss > _SECOND_CAUSE * series_loss, series_loss > _SECOND_CAUSE * knee_loss
    if is_round:
        text = f"The knee is {seen.thermal / sound.thermal:.1f} times as wide as it should be"
        report(Kind.ROUND_KNEE, text, knee_loss, (seen.thermal - sound.thermal) / face.thermal_error)
    if leans:
        extra = amount((seen.series - sound.series) * ohms, "ohms")
        text = f"The curve leans over near open circuit, as with {extra} more in series"
        report(Kind.SERIES_RESISTANCE, text, series_loss, (seen.series - sound.series) / face.series_error)
    return verdicts

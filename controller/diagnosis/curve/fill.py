"""Shunting, series resistance and a round knee: the three ways in which a smooth curve loses fill factor.

Each is one term of the diode law. A datasheet fixes the fill factor, but not how the knee and the series
resistance share it, so neither is blamed unless the two together lose power against the datasheet.
"""

from typing import NamedTuple

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import NEEDS_DATASHEET, Context, expected_diode, likely_conditions
from controller.diagnosis.curve.findings import (
    CannotTell,
    Confidence,
    Finding,
    Kind,
    Verdict,
    amount,
    percent,
)
from controller.diagnosis.curve.knees import Knee
from controller.diagnosis.curve.steps import WAVY
from controller.diagnosis.curve.trace import Trace
from pvmodel.module import BOLTZMANN_EV_PER_K

KINDS = (Kind.ROUND_KNEE, Kind.SERIES_RESISTANCE, Kind.SHUNT)

_LEAST_LOSS = 0.04  # of the peak power
# Of the fill factor as measured: the least for any finding, and for one that no single term explains.
_LEAST_MEASURED_LOSS, _PLAIN_LOSS = 0.025, 0.06
_LEAST_EXTRA_LEAK = 0.06  # of the current, from short to open circuit
_LEAK_PER_COUNT = 3.0  # a fall of one count tilts the line that is fitted to the plateau by up to this
_HEALTHY_IDEALITY = 1.35  # healthy silicon cells reach this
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

    def loss_against(self, healthy: "Shape") -> float:
        return 1 - self.fill_factor / healthy.fill_factor


class _Standard(NamedTuple):
    """What a curve is held against."""

    healthy: Shape
    roundest: float  # the largest thermal term that healthy cells have
    suns: float | None  # None without a datasheet


# With no datasheet, we can only go by terms beyond those of any healthy crystalline module.
_ANY_MODULE = _Standard(Shape(thermal=0.085, series=0.2, leak=0.12), roundest=0.1, suns=None)


class FillLoss(NamedTuple):
    """How far a curve's fill factor falls short of the datasheet's in the same light and heat."""

    suns: float
    share: float


def why_not_assessed(trace: Trace, context: Context) -> CannotTell | None:
    return (
        context.not_silicon()
        or trace.unsteady()
        or context.too_dim(trace)
        or trace.noisier_than(0.01)
        or trace.missed_below(0.65)
        or trace.missed_open_circuit()
        or trace.gap(0.2, 0.1)
    )


def measure_loss(trace: Trace, context: Context) -> FillLoss | None:
    """Take the loss from the points themselves, with no fit. None without a datasheet."""
    if context.array is None:
        return None
    standard = _from_datasheet(trace, context.array, context)
    fill_factor = float((trace.v * trace.i).max()) * trace.top_volts / (trace.v_oc or trace.top_volts)
    return FillLoss(trace.top_amps / context.array.i_sc, 1 - fill_factor / standard.healthy.fill_factor)


def judge_fill(
    trace: Trace, knees: list[Knee], context: Context, loss: FillLoss | None, faint_ramp: bool
) -> dict[Kind, Verdict]:
    """Name the terms at fault. A plain loss that the fit cannot place is still a finding."""
    verdicts: dict[Kind, Verdict]
    if faint_ramp:
        verdicts = dict.fromkeys(KINDS, CannotTell("a faint ramp may be distorting the curve's shape"))
    elif len(knees) != 1:
        verdicts = dict.fromkeys(KINDS, CannotTell("the sweep has too few points beyond the knee"))
    else:
        verdicts = _judge_terms(trace, knees[0], context)
    if loss and loss.share < _LEAST_MEASURED_LOSS:  # whatever the fit says, little is lost
        return {kind: None if isinstance(each, Finding) else each for kind, each in verdicts.items()}
    named = any(isinstance(verdict, Finding) for verdict in verdicts.values())
    if not loss or named or verdicts[Kind.SHUNT] is WAVY or loss.share < _plain_loss(trace, loss.suns):
        return verdicts
    if trace.gap(context.group_volts / 2 / trace.top_volts, 0.05):
        return dict.fromkeys(
            KINDS,
            CannotTell("the fill factor is low, but steps could hide between the points: sweep with more"),
        )
    message = (
        f"The fill factor is {percent(loss.share)} below the datasheet's, and the curve does not show "
        "how the knee, resistance and leaks share that loss."
    )
    verdicts[Kind.ROUND_KNEE] = Finding(
        Kind.ROUND_KNEE, message, Confidence.MODERATE, {"power_loss": loss.share}
    )
    return verdicts


def _plain_loss(trace: Trace, suns: float) -> float:
    """The least loss of fill factor that neither noise, weak light nor a gap in the points explains."""
    peak = int((trace.v * trace.i).argmax())
    gap = float(np.diff(trace.v[max(peak - 1, 0) : peak + 2]).max())
    return _PLAIN_LOSS * _dim_allowance(suns) + _SIGMAS * trace.noise + gap / 4


def _dim_allowance(suns: float) -> float:
    """Healthy knees round off in weak light, so a loss must then be this many times larger to count."""
    return 1.5 - 0.5 * min(suns, 1.0)


def _judge_terms(trace: Trace, knee: Knee, context: Context) -> dict[Kind, Verdict]:
    law = knee.healthy.law
    seen = Shape(law.thermal, law.series, min(law.leak / law.photocurrent, 0.9))
    standard = _from_datasheet(trace, context.array, context) if context.array else _ANY_MODULE
    knee_loss, series_loss = _share_blame(seen, standard)
    return {
        Kind.ROUND_KNEE: _judge_knee(knee, seen, standard, knee_loss),
        Kind.SERIES_RESISTANCE: _judge_series(trace, knee, seen, standard, series_loss),
        Kind.SHUNT: _judge_shunt(trace, seen, standard),
    }


def _from_datasheet(trace: Trace, array: ArraySettings, context: Context) -> _Standard:
    given_suns, celsius = likely_conditions(array, context, trace.top_amps, trace.v_oc)
    suns = min(trace.top_amps / array.i_sc, 2.0)
    diode, module = expected_diode(array, suns, celsius), array.module.fitted()
    v_oc, i_sc = float(diode.volts_at(0.0)), float(diode.photocurrent)
    healthy = Shape(
        thermal=float(diode.thermal_volts) / v_oc,
        # A low current may come from an open string, and then the others carry their full current.
        series=diode.resistance_series * i_sc * max(given_suns / suns, 1.0) / v_oc,
        leak=v_oc / module.resistance_shunt / i_sc,  # real shunts do not fade with the light
    )
    ideal_volts = module.cells_in_series * BOLTZMANN_EV_PER_K * (celsius + 273.15)
    ideality = _HEALTHY_IDEALITY + 0.25 * max(1 - suns, 0.0)  # recombination grows as the light fades
    return _Standard(healthy, max(ideality * ideal_volts / v_oc, 1.15 * healthy.thermal), suns)


def _share_blame(seen: Shape, standard: _Standard) -> tuple[float, float]:
    """The power lost to the knee and to series resistance; 0 for one that is not at fault."""
    healthy = standard.healthy
    if standard.suns:  # many datasheets imply a leak that the array lacks, which is slack for the other terms
        healthy = healthy._replace(leak=max(healthy.leak, seen.leak))
    else:  # each term is held against its own worst
        healthy = Shape(min(healthy.thermal, seen.thermal), min(healthy.series, seen.series), seen.leak)
    knee_loss = seen.loss_against(seen._replace(thermal=healthy.thermal))
    series_loss = seen.loss_against(seen._replace(series=healthy.series))
    with_healthy_knee = seen._replace(thermal=min(seen.thermal, standard.roundest))
    resistive = series_loss > 0.7 * _LEAST_LOSS and with_healthy_knee.loss_against(healthy) > _LEAST_LOSS
    least = _LEAST_LOSS * _dim_allowance(standard.suns or 1.0)
    too_round = seen.thermal > standard.roundest
    costly = min(knee_loss, seen.loss_against(healthy)) / least
    # A knee within the range of healthy cells must cost more to count.
    is_round = costly > 1 if too_round else costly > 1.25 and not resistive
    if is_round and resistive:  # some of either spills into the other's term
        is_round, resistive = knee_loss > _SECOND_CAUSE * series_loss, series_loss > _SECOND_CAUSE * knee_loss
    return knee_loss * is_round, series_loss * resistive


def _judge_knee(knee: Knee, seen: Shape, standard: _Standard, loss: float) -> Verdict:
    if not loss:
        return None if standard.suns else NEEDS_DATASHEET
    text = f"The knee is {seen.thermal / standard.healthy.thermal:.1f} times as wide as it should be"
    sigmas = (seen.thermal - standard.healthy.thermal) / knee.thermal_error
    return _verdict(Kind.ROUND_KNEE, text, loss, sigmas, standard)


def _judge_series(trace: Trace, knee: Knee, seen: Shape, standard: _Standard, loss: float) -> Verdict:
    extra = seen.series - standard.healthy.series
    if loss:
        ohms = amount(extra * trace.top_volts / trace.top_amps, "ohms")
        text = f"The curve's slope is too shallow near open circuit, as with {ohms} more in series"
        return _verdict(Kind.SERIES_RESISTANCE, text, loss, extra / knee.series_error, standard)
    if not standard.suns:
        return NEEDS_DATASHEET
    # Resistance costs more as the current grows, so weak light can hide one that matters at noon.
    at_noon = seen._replace(series=standard.healthy.series + extra / standard.suns)
    if standard.suns < 0.8 and extra > 2 * knee.series_error and _share_blame(at_noon, standard)[1]:
        return CannotTell("there is a hint of it, so sweep again in brighter light")
    return None


def _judge_shunt(trace: Trace, seen: Shape, standard: _Standard) -> Verdict:
    extra = seen.leak - standard.healthy.leak - _LEAK_PER_COUNT * trace.count_i
    # A harmless leak is a larger share of a smaller current.
    if extra < _LEAST_EXTRA_LEAK * max(0.6 / (standard.suns or 1.0), 1.0):
        return None if standard.suns or extra < 0 else NEEDS_DATASHEET
    if _top_wavers(trace):
        return WAVY
    ohms = amount(trace.top_volts / trace.top_amps / seen.leak, "ohms")
    text = (
        f"The current sags by {percent(seen.leak / 2)} from 0 V to half of Voc, as through a leak of {ohms}"
    )
    loss = seen.loss_against(seen._replace(leak=standard.healthy.leak))
    return _verdict(Kind.SHUNT, text, loss, extra * max(0.6 - trace.v[0], 0.1) / trace.noise, standard)


def _top_wavers(trace: Trace) -> bool:
    """A leak tilts the top of the curve but leaves it straight. Fading light seldom does."""
    top = trace.v < 0.5
    if np.count_nonzero(top) < 6:
        return False
    line = np.polyval(np.polyfit(trace.v[top], trace.i[top], 1), trace.v[top])
    return bool(np.std(trace.i[top] - line) > 0.002 + 1.5 * trace.noise)


def _verdict(kind: Kind, seen_text: str, loss: float, sigmas: float, standard: _Standard) -> Verdict:
    if sigmas < _SIGMAS:
        return CannotTell("the fill factor is low, but the points are too rough to say why")
    against = "the datasheet" if standard.suns else "the poorest healthy crystalline module"
    confidence = Confidence.of(loss, _LEAST_LOSS) if standard.suns else Confidence.MODERATE
    message = f"{seen_text}, which costs {percent(loss)} of the power against {against}."
    if not standard.suns:
        message += " Healthy thin film can look like this: give settings that name the technology."
    return Finding(kind, message, confidence, {"power_loss": loss})

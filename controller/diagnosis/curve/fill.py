"""Shunting, series resistance and a round knee: the three ways in which a smooth curve loses fill factor.

Each is one term of the diode law. A datasheet fixes the fill factor, but not how the knee and the series
resistance share it, so neither is blamed unless the two together lose power against the datasheet.
"""

import numpy as np

from controller.diagnosis.curve.context import NEEDS_DATASHEET, Context
from controller.diagnosis.curve.fill_loss import ANY_MODULE, FillLoss, Reference, Shape, datasheet_reference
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
from controller.diagnosis.curve.steps import STEP_FALL, WAVY
from controller.diagnosis.curve.trace import BELOW_THE_KNEE, Trace

KINDS = (Kind.ROUND_KNEE, Kind.SERIES_RESISTANCE, Kind.SHUNT)

LEAST_LOSS = 0.04  # of the peak power. Less finds earlier faults, and blames a datasheet's error
# Of the fill factor as measured: the least for any finding, and for one that no single term explains.
_LEAST_MEASURED_LOSS, _PLAIN_LOSS = 0.025, 0.06
_LEAST_EXTRA_LEAK = 0.06  # of the current, from short to open circuit
_LEAK_PER_COUNT = 3.0  # a fall of one count tilts the line that is fitted to the plateau by up to this
_SECOND_CAUSE = 0.6  # of the first one's loss
_SIGMAS, _HINT_SIGMAS = 4.0, 2.0
_DARK_ALLOWANCE = 0.5  # healthy knees round off in weak light: the least loss grows by up to this share
_LOSS_PER_GAP = 0.25  # the peak can lie above the points beside it by this share of the gap between them
_LEAST_SERIES_SHARE = 0.7  # of the least loss: resistance must cost this much alone to be blamed
_HEALTHY_KNEE_FACTOR = 1.25  # a knee within the range of healthy cells must cost this many times more
_BRIGHT_SUNS = 0.8  # in less, a resistance that matters at noon can hide
_LEAK_SUNS = 0.6  # in less, a harmless leak is a larger share of the current, and the least grows to match
_MOST_LEAK = 0.9  # of Isc: keeps the law solvable
# In shares of Voc: the top of the curve, which should be straight, and the stretch that a leak is fitted to.
_TOP, _LEAK_FIT_END, _LEAST_LEAK_FIT = 0.5, 0.6, 0.1
_FEWEST_ON_TOP = 6
_STRAIGHT, _STRAIGHT_SIGMAS = 0.002, 1.5  # of the current, and of its noise, about a line through the top
# What leaves the shape unassessed: noise, and a gap between points of this width and fall.
_MOST_NOISE, _WIDEST_GAP = 0.01, (0.2, 0.1)

_MAY_BE_UNEVEN = CannotTell(
    "if it is uneven among the cells, only a sweep at another irradiance tells it from what was found",
    nothing_seen=True,
)


def why_not_assessed(trace: Trace, context: Context) -> CannotTell | None:
    return (
        context.not_silicon()
        or trace.unsteady()
        or context.too_dim(trace)
        or trace.noisier_than(_MOST_NOISE)
        or trace.missed_below(BELOW_THE_KNEE)
        or trace.missed_open_circuit()
        or trace.gap(*_WIDEST_GAP)
    )


def judge_fill(
    trace: Trace, knees: list[Knee], context: Context, loss: FillLoss | None, faint_ramp: bool
) -> dict[Kind, Verdict]:
    verdicts = _place_loss(trace, knees, context, loss, faint_ramp)
    if verdicts[Kind.SERIES_RESISTANCE] is None and any(
        isinstance(each, Finding) for each in verdicts.values()
    ):
        verdicts[Kind.SERIES_RESISTANCE] = _MAY_BE_UNEVEN
    return verdicts


def _place_loss(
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
    if trace.gap(context.group_volts / 2 / trace.top_volts, STEP_FALL):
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
    return _PLAIN_LOSS * _dim_allowance(suns) + _SIGMAS * trace.noise + _LOSS_PER_GAP * gap


def _dim_allowance(suns: float) -> float:
    """How many times larger a loss must be to count, than in full sun."""
    return 1 + _DARK_ALLOWANCE * max(1 - suns, 0.0)


def _judge_terms(trace: Trace, knee: Knee, context: Context) -> dict[Kind, Verdict]:
    law = knee.healthy.law
    seen = Shape(law.thermal, law.series, min(law.leak / law.photocurrent, _MOST_LEAK))
    reference = datasheet_reference(trace, context.array, context) if context.array else ANY_MODULE
    knee_loss, series_loss = _share_blame(seen, reference)
    return {
        Kind.ROUND_KNEE: _judge_knee(knee, seen, reference, knee_loss),
        Kind.SERIES_RESISTANCE: _judge_series(trace, knee, seen, reference, series_loss),
        Kind.SHUNT: _judge_shunt(trace, seen, reference),
    }


def _share_blame(seen: Shape, reference: Reference) -> tuple[float, float]:
    """The power lost to the knee and to series resistance; 0 for one that is not at fault."""
    healthy = reference.healthy
    if reference.suns:
        # Many datasheets imply a leak that the array lacks, which is slack for the other terms.
        healthy = healthy._replace(leak=max(healthy.leak, seen.leak))
    else:  # each term is held against its own worst
        healthy = Shape(min(healthy.thermal, seen.thermal), min(healthy.series, seen.series), seen.leak)
    knee_loss = seen.loss_against(seen._replace(thermal=healthy.thermal))
    series_loss = seen.loss_against(seen._replace(series=healthy.series))
    with_healthy_knee = seen._replace(thermal=min(seen.thermal, reference.roundest))
    resistive = (
        series_loss > _LEAST_SERIES_SHARE * LEAST_LOSS
        and with_healthy_knee.loss_against(healthy) > LEAST_LOSS
    )
    least = LEAST_LOSS * _dim_allowance(reference.suns or 1.0)
    too_round = seen.thermal > reference.roundest
    whole_loss = seen.loss_against(healthy)
    costly = min(knee_loss, whole_loss) / least
    is_round = costly > 1 if too_round else costly > _HEALTHY_KNEE_FACTOR and not resistive
    if is_round and resistive:  # some of either spills into the other's term
        is_round, resistive = knee_loss > _SECOND_CAUSE * series_loss, series_loss > _SECOND_CAUSE * knee_loss
    # Where one term is better than the datasheet's, the other costs no more than the whole loss.
    return min(knee_loss, whole_loss) * is_round, min(series_loss, whole_loss) * resistive


def _judge_knee(knee: Knee, seen: Shape, reference: Reference, loss: float) -> Verdict:
    if not loss:
        return None if reference.suns else NEEDS_DATASHEET
    text = f"The knee is {seen.thermal / reference.healthy.thermal:.1f} times as wide as it should be"
    if seen.series < 0:  # the law does not hold, so its width means little
        text = "The knee is far rounder than healthy cells make it"
    sigmas = (seen.thermal - reference.healthy.thermal) / knee.thermal_error
    return _verdict(Kind.ROUND_KNEE, text, loss, sigmas, reference)


def _judge_series(trace: Trace, knee: Knee, seen: Shape, reference: Reference, loss: float) -> Verdict:
    extra = seen.series - reference.healthy.series
    if loss:
        ohms = amount(extra * trace.top_volts / trace.top_amps, "ohms")
        text = f"The curve's slope is too shallow near open circuit, as with {ohms} more in series"
        return _verdict(Kind.SERIES_RESISTANCE, text, loss, extra / knee.series_error, reference)
    if not reference.suns:
        return NEEDS_DATASHEET
    # Resistance costs more as the current grows, so weak light can hide one that matters at noon.
    at_noon = seen._replace(series=reference.healthy.series + extra / reference.suns)
    is_hinted = extra > _HINT_SIGMAS * knee.series_error
    if reference.suns < _BRIGHT_SUNS and is_hinted and _share_blame(at_noon, reference)[1]:
        return CannotTell("there is a hint of it, so sweep again in brighter light")
    return None


def _judge_shunt(trace: Trace, seen: Shape, reference: Reference) -> Verdict:
    extra = seen.leak - reference.healthy.leak - _LEAK_PER_COUNT * trace.count_i
    if extra < _LEAST_EXTRA_LEAK * max(_LEAK_SUNS / (reference.suns or 1.0), 1.0):
        return None if reference.suns or extra < 0 else NEEDS_DATASHEET
    if _top_wavers(trace):
        return WAVY
    ohms = amount(trace.top_volts / trace.top_amps / seen.leak, "ohms")
    text = (
        f"The current sags by {percent(seen.leak / 2)} from 0 V to half of Voc, as through a leak of {ohms}"
    )
    loss = seen.loss_against(seen._replace(leak=reference.healthy.leak))
    sigmas = extra * max(_LEAK_FIT_END - trace.v[0], _LEAST_LEAK_FIT) / trace.noise
    return _verdict(Kind.SHUNT, text, loss, sigmas, reference)


def _top_wavers(trace: Trace) -> bool:
    """Does the top depart from a line? A leak leaves it straight, and fading light seldom does."""
    top = trace.v < _TOP
    if np.count_nonzero(top) < _FEWEST_ON_TOP:
        return False
    line = np.polyval(np.polyfit(trace.v[top], trace.i[top], 1), trace.v[top])
    return bool(np.std(trace.i[top] - line) > _STRAIGHT + _STRAIGHT_SIGMAS * trace.noise)


def _verdict(kind: Kind, seen_text: str, loss: float, sigmas: float, reference: Reference) -> Verdict:
    if sigmas < _SIGMAS:
        return CannotTell("the fill factor is low, but the points are too rough to say why")
    against = "the datasheet" if reference.suns else "the poorest healthy crystalline module"
    confidence = Confidence.of(loss, LEAST_LOSS) if reference.suns else Confidence.MODERATE
    message = f"{seen_text}, which costs {percent(loss)} of the power against {against}."
    if not reference.suns:
        message += " Healthy thin film can look like this: give settings that name the technology."
    return Finding(kind, message, confidence, {"power_loss": loss})

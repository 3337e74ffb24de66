"""Gives a verdict on each kind of fault in a curve, for the daemon's scan, `sweep` and `analyze` alike."""

from dataclasses import dataclass

from controller.diagnosis.curve import fill
from controller.diagnosis.curve.context import Context
from controller.diagnosis.curve.fill_loss import FillLoss, measure_loss
from controller.diagnosis.curve.findings import CURVE_KINDS, CannotTell, Finding, Kind, Verdict
from controller.diagnosis.curve.hotspot import judge_hotspot, why_undetectable
from controller.diagnosis.curve.knees import find_knees
from controller.diagnosis.curve.levels import judge_current, judge_voltage
from controller.diagnosis.curve.parallel import weakest_string
from controller.diagnosis.curve.ramps import hinted, ramp_span, suspected
from controller.diagnosis.curve.steps import WAVY, Notch, find_notches, judge_steps, why_disturbed
from controller.diagnosis.curve.trace import Trace
from controller.diagnosis.curve.work import Work, finish
from pvmodel.curve import Curve
from pvmodel.scatter import Noise

_FEWEST_POINTS = 6
_LEAST_CURRENT = 0.002  # of the rated Isc
# Beyond these shares the points are not one curve: noise on each axis, and a change of irradiance.
_MOST_NOISE_I, _MOST_NOISE_V, _MOST_CHANGE = 0.05, 0.03, 0.35
_BEFORE_RAMP, _AFTER_RAMP = 0.05, 0.02  # of Voc: a notch this near to a ramp is the ramp's own


@dataclass(frozen=True)
class Diagnosis:
    verdicts: dict[Kind, Verdict]
    # Stretches, in volts, where more points might show a leaky cell or rule one out.
    suspect_spans: tuple[tuple[float, float], ...] = ()
    hotspot_detectable: bool = False
    disturbance: CannotTell | None = None  # changing light or noise, which spoils the curve as a whole
    # What the verdicts rest on, for comparing one scan with another.
    trace: Trace | None = None
    notches: tuple[Notch, ...] = ()  # a ramp's included
    fill_loss: FillLoss | None = None

    @classmethod
    def impossible(cls, reason: str) -> "Diagnosis":
        return cls(dict.fromkeys(CURVE_KINDS, CannotTell(reason)), disturbance=CannotTell(reason))

    @property
    def findings(self) -> dict[Kind, Finding]:
        return {kind: verdict for kind, verdict in self.verdicts.items() if isinstance(verdict, Finding)}

    @property
    def not_assessed(self) -> dict[Kind, CannotTell]:
        return {kind: verdict for kind, verdict in self.verdicts.items() if isinstance(verdict, CannotTell)}

    def is_free_of(self, kind: Kind) -> bool:
        """Was it looked for and not seen, as far as the curve could have shown it?"""
        verdict = self.verdicts[kind]
        return verdict is None or (isinstance(verdict, CannotTell) and verdict.nothing_seen)


def diagnose(curve: Curve, context: Context) -> Diagnosis:
    return finish(diagnose_in_pieces(curve, context))


def diagnose_in_pieces(curve: Curve, context: Context, noise: Noise | None = None) -> Work[Diagnosis]:
    """Diagnose a curve, yielding between the fits. Without `noise`, it is estimated from the points."""
    if len(curve) < _FEWEST_POINTS:
        return Diagnosis.impossible("the curve has too few points")
    trace = Trace.of(curve, noise, context.irradiance_change)
    if trace is None or (context.array and trace.top_amps < _LEAST_CURRENT * context.array.i_sc):
        return Diagnosis.impossible("the curve shows no current to speak of")
    if trace.noise > _MOST_NOISE_I:
        return Diagnosis.impossible("the points scatter too widely: the light changed, or noise swamps them")
    if trace.irradiance_change > _MOST_CHANGE or trace.noise_v.mean() > _MOST_NOISE_V:
        return Diagnosis.impossible("the points do not follow one curve: the light or the array changed")
    notches = all_notches = find_notches(trace)
    yield
    knees = weak_knees = yield from find_knees(trace)
    if undetectable := why_undetectable(trace, context):
        weak_knees = []
    elif context.strings > 1:
        weakest = yield from weakest_string(trace, context.strings, context.group_volts / trace.top_volts)
        weak_knees = [weakest] if weakest else []

    hotspot = undetectable or judge_hotspot(trace, weak_knees, bool(notches), context)
    if isinstance(hotspot, Finding):
        # A ramp notches the curve too, but that is the same fault and not a second one.
        low, high = (hotspot.figures[end] / trace.top_volts for end in ("from_volts", "to_volts"))
        notches = [notch for notch in notches if not low - _BEFORE_RAMP <= notch.v <= high + _AFTER_RAMP]
    verdicts: dict[Kind, Verdict] = {
        Kind.HOTSPOT_RISK: hotspot,
        Kind.STEPS: judge_steps(trace, notches),
        Kind.LOW_CURRENT: judge_current(trace, context),
        Kind.LOW_VOLTAGE: judge_voltage(trace, notches, context),
    }
    fill_loss = None
    if verdicts[Kind.STEPS] is WAVY:
        verdicts |= dict.fromkeys(fill.KINDS, WAVY)
    elif notches or isinstance(hotspot, Finding):
        verdicts |= dict.fromkeys(fill.KINDS, CannotTell("steps or a ramp distort the curve's shape"))
    elif obstacle := fill.why_not_assessed(trace, context):
        verdicts |= dict.fromkeys(fill.KINDS, obstacle)
    else:
        fill_loss = measure_loss(trace, context)
        faint_ramp = any(hinted(trace, knee, context) for knee in weak_knees)
        verdicts |= fill.judge_fill(trace, knees, context, fill_loss, faint_ramp)
    spans = [ramp_span(knee) for knee in weak_knees if suspected(trace, knee, context)]
    in_volts = tuple((low * trace.top_volts, high * trace.top_volts) for low, high in spans)
    disturbance = WAVY if verdicts[Kind.STEPS] is WAVY else why_disturbed(trace)
    return Diagnosis(verdicts, in_volts, not undetectable, disturbance, trace, tuple(all_notches), fill_loss)

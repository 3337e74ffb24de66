"""All that is known of one curve: its key points, its findings and its power at STC."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from controller.core.settings import ArraySettings, CoreSettings, StcSettings
from controller.diagnosis.curve.context import Context, expected_curve, likely_conditions
from controller.diagnosis.curve.diagnose import Diagnosis, diagnose
from controller.diagnosis.curve.findings import CannotTell, Kind, percent
from controller.diagnosis.curve.stc import MOST_IRRADIANCE_CHANGE, Rating, rate, why_not_rated
from pvmodel.curve import Curve
from pvmodel.hysteresis import NEGLIGIBLE, Hysteresis
from pvmodel.key_points import KeyPoints, key_points
from pvmodel.pattern_fit import estimate_shade
from pvmodel.scatter import plausible
from pvmodel.translation import STC_IRRADIANCE, Exposure

Report = dict[str, Any]

# No array exceeds its ratings by these factors, even in frost beside a bright cloud.
_MOST_VOLTS, _MOST_AMPS = 1.15, 1.8
_GENERATING = 0.05  # of the rated Isc: voltages with less current may be a tracer's padding
_TOP_QUANTILE = 0.9  # of the currents, so that a spike does not count


@dataclass(frozen=True)
class Analysis:
    curve: Curve
    context: Context
    points: KeyPoints
    diagnosis: Diagnosis
    rating: Rating | None
    notes: tuple[str, ...]
    hysteresis: Hysteresis | None = None  # of a sweep in both directions, which are then drawn apart

    def to_dict(self) -> Report:
        """What `analyze --json` prints for this curve."""
        points, diagnosis = self.points, self.diagnosis
        return {
            "v_oc": points.v_oc,
            "i_sc": points.i_sc,
            "v_mp": points.v_mp,
            "i_mp": points.i_mp,
            "p_mp": points.p_mp,
            "fill_factor": points.fill_factor,
            "peaks": [peak._asdict() for peak in points.peaks],
            "irradiance": self.context.irradiance,
            "temperature": self.context.temperature,
            "stc": self.rating and self.rating.as_json(),
            "findings": [finding.as_json() for finding in diagnosis.findings.values()],
            "not_assessed": [
                {"kind": kind.value, "reason": why.reason} for kind, why in diagnosis.not_assessed.items()
            ],
            "notes": list(self.notes),
        }

    def with_notes(self, *notes: str) -> "Analysis":
        return replace(self, notes=(*notes, *self.notes))

    def expected_curve(self) -> Curve | None:
        """The datasheet's curve. A condition that was not given is taken from this curve's own Isc or Voc."""
        array, exposure = self.context.array, self._exposure()
        return expected_curve(array, *exposure) if array and exposure else None

    @property
    def expected_label(self) -> str:
        """What the expected curve stands for, and which of its conditions are assumed."""
        if (exposure := self._exposure()) is None:
            return ""
        irradiance, temperature = f"{exposure.irradiance:.0f} W/m2", f"{exposure.celsius:.0f} C"
        match self.context.irradiance, self.context.temperature:
            case None, None:
                return f"Datasheet's shape, fitted to this Isc and Voc (assumes {irradiance}, {temperature})"
            case None, _:
                return f"Datasheet at {temperature}, fitted to this Isc (assumes {irradiance})"
            case _, None:
                return f"Datasheet at {irradiance}, fitted to this Voc (assumes {temperature})"
        return f"Expected from the datasheet at {irradiance}, {temperature}"

    def _exposure(self) -> Exposure | None:
        amps = self.points.i_sc or self.points.i_mp
        if self.context.array is None or (self.context.irradiance is None and not amps):
            return None
        suns, celsius = likely_conditions(self.context.array, self.context, amps or 0.0, self.points.v_oc)
        return Exposure(STC_IRRADIANCE * suns, celsius)


def analyze_curve(
    curve: Curve,
    settings: CoreSettings | None,
    irradiance: float | None = None,
    temperature: float | None = None,
    irradiance_change: float = 0.0,
) -> Analysis:
    """Judge and rate a curve.

    `irradiance` is in W/m2, and `temperature` is the module's, in C. `irradiance_change` is the share by
    which the light is known to have moved during the sweep.
    """
    curve, notes = plausible(curve), []
    array, stc = (settings.array, settings.stc) if settings else (None, StcSettings())
    if array and not _could_be_of(curve, array):
        array = None
        notes.append("The settings were not used: their array cannot give this much voltage or current.")
    if temperature is not None and irradiance is not None:
        temperature += stc.back_to_cell * irradiance / STC_IRRADIANCE
    points = key_points(curve)
    # A smaller change is too slight to mimic a fault, and may be only a sensor's noise.
    change = abs(irradiance_change) if abs(irradiance_change) > MOST_IRRADIANCE_CHANGE else 0.0
    context = Context(array, irradiance, temperature, points.v_mp, change)
    diagnosis = diagnose(curve, context)
    if array:
        diagnosis = _with_shade(diagnosis, curve, array)
    rating = why_not_rated(diagnosis, change) or rate(curve, points, context, stc)
    if isinstance(rating, CannotTell):
        return Analysis(
            curve, context, points, diagnosis, None, (*notes, f"No power at STC: {rating.reason}.")
        )
    return Analysis(curve, context, points, diagnosis, rating, (*notes, *rating.notes))


def analyze_both_ways(
    curve: Curve,
    hysteresis: Hysteresis | None,
    settings: CoreSettings | None,
    irradiance: float | None,
    temperature: float | None,
    irradiance_change: float,
) -> Analysis:
    """As `analyze_curve`. Directions that differ would make a zigzag, so then the reverse one is judged."""
    differ = hysteresis is not None and abs(hysteresis.share) > NEGLIGIBLE
    judged = hysteresis.reverse if hysteresis and differ else curve
    analysis = analyze_curve(judged, settings, irradiance, temperature, irradiance_change)
    notes = ["The two directions differ, so these figures are of the reverse sweep."] if differ else []
    return replace(analysis.with_notes(*notes), hysteresis=hysteresis)


def _could_be_of(curve: Curve, array: ArraySettings) -> bool:
    generating = curve.volts[curve.amps > _GENERATING * array.i_sc]
    too_high = generating.size and generating.max() > _MOST_VOLTS * array.cold_v_oc
    return not too_high and not (
        len(curve) and np.quantile(curve.amps, _TOP_QUANTILE) > _MOST_AMPS * array.i_sc
    )


def _with_shade(diagnosis: Diagnosis, curve: Curve, array: ArraySettings) -> Diagnosis:
    """Add to a finding of plain steps the pattern of shade that would explain them."""
    steps = diagnosis.findings.get(Kind.STEPS)
    if steps is None or Kind.HOTSPOT_RISK in diagnosis.findings:
        return diagnosis
    shade = estimate_shade(curve, array.model())
    if shade is None or not shade.shaded_share:
        return diagnosis
    message = (
        f"{steps.message} If it is shade, about {percent(shade.shaded_share)} of the array gets "
        f"{percent(shade.light_share)} of the light."
    )
    figures = {**steps.figures, "shaded_share": shade.shaded_share, "light_share": shade.light_share}
    explained = replace(steps, message=message, figures=figures)
    return replace(diagnosis, verdicts=diagnosis.verdicts | {Kind.STEPS: explained})

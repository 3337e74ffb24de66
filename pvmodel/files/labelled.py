"""A curve as read from a file, and which of a file's curves are kept, under which labels."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.headings import words
from pvmodel.files.shape import FEWEST_POINTS, MIN_POINTS
from pvmodel.files.sweeps import UNUSED_SHARE
from pvmodel.files.table import printable


@dataclass(frozen=True)
class LabelledCurve:
    label: str  # tells the curves of one file apart; empty for an only curve
    curve: Curve
    notes: tuple[str, ...] = ()  # what the reader assumed or left out, fit to show
    irradiance: float | None = None  # W/m2, if the file states it
    temperature: float | None = None  # of the module or its cells in C, if the file states it
    per_area: str = ""  # such as "cm2", if the amps are a current density
    calculated: bool = False  # the file marks it as a fit, a model or a translation to STC
    irradiance_change: float | None = None  # during the sweep as a share, if the file states it


def worth_keeping(found: list[LabelledCurve], left_out: list[str]) -> list[LabelledCurve]:
    """Leaves out summaries of three or four points, unused inputs and dark scans, unless that is all."""
    longest = max((len(each.curve) for each in found), default=0)
    if longest < MIN_POINTS:
        why = left_out[0] if left_out else f"it has {longest}"
        raise InputError(f"a curve needs at least {MIN_POINTS} points, but {why}")
    small = UNUSED_SHARE * np.max([_reach(each) for each in found if len(each.curve) >= MIN_POINTS], axis=0)
    reasons: dict[str, Callable[[LabelledCurve], object]] = {
        "had too few points": lambda each: len(each.curve) < min(longest, FEWEST_POINTS),
        "stayed at 0 V and 0 A": lambda each: (_reach(each) < small).all(),
        "were taken in the dark": lambda each: "dark" in words(each.label),
    }
    for why, applies in reasons.items():
        names = [each.label or "unnamed" for each in found if applies(each)]
        if 0 < len(names) < len(found):
            left_out.append(f"{len(names)} of the sweeps {why} ({printable(', '.join(names), 80)})")
            found = [each for each in found if not applies(each)]
    return found


def _reach(each: LabelledCurve) -> Floats:
    return np.asarray(np.abs([each.curve.volts, each.curve.amps]).max(axis=1))


def distinctly_labelled(curves: list[LabelledCurve]) -> list[LabelledCurve]:
    """An only curve has no label. One whose label is missing or shared goes by its place in the file."""
    if len(curves) == 1:
        return [replace(curves[0], label="")]
    uses = Counter(each.label for each in curves)
    labels = (
        each.label if each.label and uses[each.label] == 1 else str(place)
        for place, each in enumerate(curves, 1)
    )
    return [
        replace(each, label=f"curve {label}" if label.isdecimal() else label)
        for each, label in zip(curves, labels, strict=True)
    ]

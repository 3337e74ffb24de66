"""Tells resistance from a leak, by how the loss of fill factor changes with the irradiance.

As a share of the power, the loss in a resistance grows with the current, that in a leak shrinks, and that
to mismatch or to aged junctions stays much the same.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from controller.diagnosis.curve import fill
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.fill_loss import FillLoss
from controller.diagnosis.curve.findings import CannotTell, Finding, Kind, Verdict, percent

_LEAST_RATIO = 1.6  # of the two irradiances. Less answers sooner, with a noisier exponent
_BANDS_PER_SUN = 5
# A loss that differs from the last in its band by this factor, and this much more, is of a changed array.
_CHANGE_RATIO, _CHANGE = 2.0, 0.02
_OLDEST_SCANS = 300  # a few days' worth, so that a loss from before a repair is forgotten
_LEAST_LOSS = 0.01  # smaller ones are the datasheet's error
# The loss goes as a power of the irradiance: 1 for pure resistance, and -1 for a pure leak.
_RESISTIVE_EXPONENT, _LEAKY_EXPONENT = 0.4, -0.4
_CAUSES = {
    Kind.SERIES_RESISTANCE: "It grows with the current, so the cause is mostly resistance.",
    Kind.SHUNT: "It shrinks as the current grows, so the cause is mostly a leak.",
    None: "It changes little, so the cause is mismatch, aged cells, or both resistance and a leak.",
}


class LossTrend:
    def __init__(self) -> None:
        # The latest loss in each band of irradiance, and its age in scans.
        self._recent: dict[int, tuple[FillLoss, int]] = {}

    def save(self) -> dict[str, Any]:
        return {"losses": [[*loss, age] for loss, age in self._recent.values()]}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._recent = {_band(suns): (FillLoss(suns, share), age) for suns, share, age in saved["losses"]}

    def apply(self, diagnosis: Diagnosis) -> Diagnosis:
        """Note this curve's loss. Once two irradiances are known, give its findings of shape their cause."""
        if diagnosis.fill_loss is None:
            return diagnosis
        self._record(diagnosis.fill_loss)
        losses = sorted(loss for loss, _ in self._recent.values())
        dim, bright = losses[0], losses[-1]
        if bright.suns < _LEAST_RATIO * dim.suns:
            return diagnosis
        growth = max(bright.share, _LEAST_LOSS) / max(dim.share, _LEAST_LOSS)
        exponent = math.log(growth) / math.log(bright.suns / dim.suns)
        cause = _cause_of(exponent)
        trend = (
            f"The fill factor's loss was {percent(max(dim.share, 0))} in {percent(dim.suns)} sun and "
            f"{percent(max(bright.share, 0))} in {percent(bright.suns)} sun. {_CAUSES[cause]}"
        )
        found = [
            _with_trend(each, trend, exponent)
            for each in diagnosis.findings.values()
            if each.kind in fill.KINDS
        ]
        verdicts: dict[Kind, Verdict] = {each.kind: each for each in found}
        if cause and found and cause not in verdicts:
            figures = {"power_loss": diagnosis.fill_loss.share, "irradiance_exponent": exponent}
            verdicts[cause] = Finding(cause, trend, found[0].confidence, figures)
        if cause and found:
            verdicts = dict.fromkeys(fill.KINDS) | {cause: verdicts[cause]}
        elif (
            cause is Kind.SERIES_RESISTANCE
            and diagnosis.fill_loss != bright
            and bright.share > fill.LEAST_LOSS
        ):
            verdicts[cause] = CannotTell("weak light hides a resistance that brighter light showed")
        return replace(diagnosis, verdicts=diagnosis.verdicts | verdicts)

    def _record(self, loss: FillLoss) -> None:
        band = _band(loss.suns)
        if band in self._recent and _has_changed(self._recent[band][0], loss):
            self._recent = {}
        self._recent = {
            key: (old, age + 1) for key, (old, age) in self._recent.items() if age < _OLDEST_SCANS
        }
        self._recent[band] = loss, 0


def _cause_of(exponent: float) -> Kind | None:
    if exponent > _RESISTIVE_EXPONENT:
        return Kind.SERIES_RESISTANCE
    return Kind.SHUNT if exponent < _LEAKY_EXPONENT else None


def _with_trend(finding: Finding, trend: str, exponent: float) -> Finding:
    figures = {**finding.figures, "irradiance_exponent": exponent}
    return replace(finding, message=f"{finding.message} {trend}", figures=figures)


def _band(suns: float) -> int:
    return int(suns * _BANDS_PER_SUN)


def _has_changed(earlier: FillLoss, later: FillLoss) -> bool:
    """Do two losses in much the same light differ so far that the array itself must have changed?"""
    low, high = sorted([earlier.share, later.share])
    return high > _CHANGE_RATIO * max(low, 0.0) + _CHANGE

"""What a loss of fill factor does as the irradiance changes, which tells apart causes that one curve cannot.

As a share of the power, the loss in a resistance grows with the current, that in a leak shrinks, and that
to mismatch or to aged junctions stays much the same.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from controller.diagnosis.curve.fill import FillLoss
from controller.diagnosis.curve.findings import Finding, percent

_LEAST_RATIO = 1.6  # of the two irradiances
_BANDS_PER_SUN = 5
_OLDEST_SCANS = 300  # a few days' worth, so that a loss from before a repair is forgotten
_LEAST_LOSS = 0.01  # smaller ones are the datasheet's error
# The loss goes as a power of the irradiance: 1 for pure resistance, and -1 for a pure leak.
_RESISTIVE_EXPONENT, _LEAKY_EXPONENT = 0.4, -0.4


class LossTrend:
    def __init__(self) -> None:
        # The latest loss in each band of irradiance, and its age in scans.
        self._recent: dict[int, tuple[FillLoss, int]] = {}

    def save(self) -> dict[str, Any]:
        return {"losses": [[*loss, age] for loss, age in self._recent.values()]}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._recent = {
            _band(suns): (FillLoss(suns, share), age) for suns, share, age in saved.get("losses", ())
        }

    def record(self, loss: FillLoss) -> None:
        band = _band(loss.suns)
        if band in self._recent and _has_changed(self._recent[band][0], loss):
            self._recent = {}
        self._recent = {
            key: (old, age + 1) for key, (old, age) in self._recent.items() if age < _OLDEST_SCANS
        }
        self._recent[band] = loss, 0

    def explain(self, finding: Finding) -> Finding:
        """Add what two irradiances show to a finding of shape, once there are two."""
        losses = sorted(loss for loss, _ in self._recent.values())
        if not losses or losses[-1].suns < _LEAST_RATIO * losses[0].suns:
            return finding
        dim, bright = losses[0], losses[-1]
        growth = max(bright.share, _LEAST_LOSS) / max(dim.share, _LEAST_LOSS)
        exponent = math.log(growth) / math.log(bright.suns / dim.suns)
        if exponent > _RESISTIVE_EXPONENT:
            cause = "It grows with the current, so the cause is mostly resistance."
        elif exponent < _LEAKY_EXPONENT:
            cause = "It shrinks as the current grows, so the cause is mostly a leak."
        else:
            cause = "It changes little, so the cause is mismatch, aged cells, or both resistance and a leak."
        message = (
            f"{finding.message} The fill factor's loss was {percent(max(dim.share, 0))} in "
            f"{percent(dim.suns)} sun and {percent(max(bright.share, 0))} in {percent(bright.suns)} sun. "
            f"{cause}"
        )
        return replace(finding, message=message, figures={**finding.figures, "irradiance_exponent": exponent})


def _band(suns: float) -> int:
    return int(suns * _BANDS_PER_SUN)


def _has_changed(earlier: FillLoss, later: FillLoss) -> bool:
    """Do two losses in much the same light differ so far that the array itself must have changed?"""
    low, high = sorted([earlier.share, later.share])
    return high > 2 * max(low, 0.0) + 2 * _LEAST_LOSS

"""Holds back a ramp that may be only a shadow's edge on one cell, until it has stayed still for a while.

Every cell leaks a little, so a healthy one that is partly shaded makes a ramp too. But shade moves on.
"""

from dataclasses import replace

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import CannotTell, Finding, Kind

STILL_FOR_S = 1700.0  # three scans at the default interval. Longer delays a real finding
_SAME_SHARE = 0.025  # of the current: a ramp that moves further starts the wait again
# A shadow's edge arrives by way of slight shade. A cell that gives this much has little heat to take.
_SLIGHT_SHADE = 0.65
# A ramp with at least this share of the resistance that the datasheet gives a shaded cell is no leakier.
_AS_HEALTHY = 0.7


class ShadedCellFilter:
    def __init__(self, array: ArraySettings) -> None:
        self._array = array
        self._first: tuple[float, float] | None = None  # when the ramp was first seen, and the cell's share

    def apply(self, t: float, diagnosis: Diagnosis, shade_is_moving: bool) -> Diagnosis:
        """The diagnosis, without its hotspot if that has yet to prove itself."""
        hotspot = diagnosis.findings.get(Kind.HOTSPOT_RISK)
        if hotspot is None:
            if diagnosis.trace:
                self._first = None
            return diagnosis
        if not (shade_is_moving or self._looks_like_shade(hotspot, diagnosis)):
            self._first = None
            return diagnosis
        share = hotspot.figures["cell_current_share"]
        if self._first is None or abs(share - self._first[1]) > _SAME_SHARE or t < self._first[0]:
            self._first = t, share
        if t - self._first[0] >= STILL_FOR_S:
            return diagnosis
        held = CannotTell("a shadow's edge may be crossing one cell")
        return replace(diagnosis, verdicts=diagnosis.verdicts | {Kind.HOTSPOT_RISK: held})

    def _looks_like_shade(self, hotspot: Finding, diagnosis: Diagnosis) -> bool:
        share, module = hotspot.figures["cell_current_share"], self._array.module.fitted()
        if share > _SLIGHT_SHADE:
            return True
        if Kind.STEPS not in diagnosis.findings or diagnosis.trace is None:
            return False
        cell_suns = share * diagnosis.trace.top_amps / self._array.i_sc
        healthy_ohms_in_full_sun = module.resistance_shunt / module.cells_in_series
        return hotspot.figures["cell_ohms"] * cell_suns > _AS_HEALTHY * healthy_ohms_in_full_sun

"""Persistent mismatch: a step that keeps its place and relative depth through hours of changing light.

A shadow moves, and its depth follows the share of the light that is beam. A crack, a dropping or a leaf
takes the same share of any light. So each scan's curve, scaled to its own Isc and Voc, is held against
the first of its shape and against the one before.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from controller.core.messages import Event
from controller.core.settings import ArraySettings
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import Confidence, Finding, Kind, amount, percent
from controller.diagnosis.curve.steps import Notch, could_show, find_notches
from controller.diagnosis.curve.trace import Trace
from controller.diagnosis.scan.debouncer import cleared, raised
from controller.diagnosis.scan.outline import Outline

HOUR_S = 3600.0
# Longer keeps out slower shadows. This leaves time for dawn within six hours of daylight.
LEAST_DURATION_S = 4.5 * HOUR_S
# Weak light hides a slight step in noise, so it need be seen for only part of that time.
_LEAST_STEPPED_S = 3 * HOUR_S
LEAST_IRRADIANCE_RATIO = 1.2  # of the brightest scan to the dimmest
_LEAST_SIGHTINGS = 5
LEAST_SUNS = 0.1  # below this, harmless leaks shape the curve
_LONGEST_GAP_S = 1.5 * HOUR_S  # a longer time between scans was night, and does not count
# A cloud's edge or a bird spoils the odd scan. A shadow that sways or creeps spoils many.
_MOST_DEPARTURES_IN_A_ROW, _MOST_DEPARTURE_SHARE = 2, 0.1
_GONE_AFTER_SCANS = 3
_FAINTEST_KNOWN_STEP = 0.6  # of the least that counts, so that one on the margin does not come and go
_FORGET_AFTER_S = 8 * HOUR_S  # of daylight in which other steps have taken its place
_SHADE_LINGERS_S = HOUR_S


@dataclass
class Evidence:
    """What the scans have shown since the curve took its present shape."""

    first: Outline
    latest: Outline  # that matched
    least_suns: float
    most_suns: float
    duration_s: float = 0.0
    stepped_s: float = 0.0
    step_depth: float = 0.0  # when last seen
    sightings: int = 1
    departures: int = 0
    departures_in_a_row: int = 0

    @classmethod
    def restore(cls, saved: Mapping[str, Any]) -> Self:
        return cls(**{**saved, "first": Outline(**saved["first"]), "latest": Outline(**saved["latest"])})

    def add(self, outline: Outline, elapsed_s: float) -> bool:
        """Returns whether this scan bears out the rest."""
        self.duration_s += elapsed_s
        if not (self.first.matches(outline) and self.latest.repeats(outline)):
            self.departures += 1
            self.departures_in_a_row += 1
            return False
        self.latest, self.departures_in_a_row = outline, 0
        self.sightings += 1
        self.least_suns, self.most_suns = (
            min(self.least_suns, outline.suns),
            max(self.most_suns, outline.suns),
        )
        return True

    def could_hide_step(self, trace: Trace) -> bool:
        return bool(self.stepped_s) and not could_show(trace, _FAINTEST_KNOWN_STEP * self.step_depth)

    @property
    def is_refuted(self) -> bool:
        too_many = self.departures > 1 + _MOST_DEPARTURE_SHARE * self.sightings
        return too_many or self.departures_in_a_row >= _MOST_DEPARTURES_IN_A_ROW

    @property
    def is_enough(self) -> bool:
        return (
            self.duration_s >= LEAST_DURATION_S
            and self.stepped_s >= _LEAST_STEPPED_S
            and self.sightings >= _LEAST_SIGHTINGS
            and self.most_suns >= LEAST_IRRADIANCE_RATIO * self.least_suns
        )


class PersistenceWatch:
    def __init__(self, array: ArraySettings, scan_interval_s: float) -> None:
        self.finding: Finding | None = None
        self._array = array
        self._longest_gap_s = max(_LONGEST_GAP_S, 1.5 * scan_interval_s)
        self._evidence: Evidence | None = None
        self._smooth_scans = _GONE_AFTER_SCANS  # in a row
        self._unconfirmed_s = 0.0
        # These are not saved, since sample times start afresh with each process.
        self._last_t = self._moved_t = -math.inf

    @property
    def is_following(self) -> bool:
        """Is there a step that each scan should look at?"""
        return self._smooth_scans < _GONE_AFTER_SCANS

    def saw_shade_move(self, t: float) -> bool:
        """Has a stepped curve lately changed its shape?"""
        return 0 <= t - self._moved_t < _SHADE_LINGERS_S

    def save(self) -> dict[str, Any]:
        return {
            "finding": self.finding and self.finding.save(),
            "evidence": self._evidence and asdict(self._evidence),
            "smooth_scans": self._smooth_scans,
            "unconfirmed_s": self._unconfirmed_s,
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.finding = Finding.restore(saved["finding"]) if saved["finding"] else None
        self._evidence = Evidence.restore(saved["evidence"]) if saved["evidence"] else None
        self._smooth_scans, self._unconfirmed_s = saved["smooth_scans"], saved["unconfirmed_s"]

    def record(self, t: float, diagnosis: Diagnosis, operating_volts: float) -> list[Event]:
        """Weigh a scan of the whole curve. Returns the event, if it raised or cleared the finding."""
        trace = diagnosis.trace
        if trace is None or trace.unsteady() or trace.top_amps < LEAST_SUNS * self._array.i_sc:
            return []
        notches = find_notches(trace, _FAINTEST_KNOWN_STEP if self.is_following else 1.0)
        if not notches and not diagnosis.is_free_of(Kind.STEPS):
            return []
        elapsed_s = t - self._last_t if 0 < t - self._last_t < self._longest_gap_s else 0.0
        self._last_t, was_active = t, self.finding is not None
        self._unconfirmed_s += elapsed_s * was_active
        evidence = self._weigh(t, Outline.of(trace, self._array), elapsed_s)
        if notches:
            self._smooth_scans = 0
        # A slight step that is lost in noise has not gone, so long as the curve keeps its shape.
        elif not (evidence and evidence.could_hide_step(trace)):
            self._smooth_scans = min(self._smooth_scans + 1, _GONE_AFTER_SCANS)
        if evidence and notches:
            evidence.stepped_s += elapsed_s
            evidence.step_depth = float(max(notch.depth for notch in notches))
            if evidence.is_enough:
                self.finding = _finding(trace, notches[-1], evidence, self._array, operating_volts)
                self._unconfirmed_s = 0.0
                return [] if was_active else [raised(self.finding)]
        if evidence and not self.is_following:
            evidence.stepped_s = 0.0
        if was_active and (not self.is_following or self._unconfirmed_s > _FORGET_AFTER_S):
            self.finding = None
            return [cleared(Kind.PERSISTENT_MISMATCH)]
        return []

    def _weigh(self, t: float, outline: Outline, elapsed_s: float) -> Evidence | None:
        """Add a scan to the evidence, or start afresh from it. Returns the evidence if the scan agrees."""
        if self._evidence and self._evidence.add(outline, elapsed_s):
            return self._evidence
        if self._evidence and self.is_following:
            self._moved_t = t
        if self._evidence is None or self._evidence.is_refuted:
            self._evidence = Evidence(outline, outline, outline.suns, outline.suns)
        return None


def _finding(trace: Trace, step: Notch, evidence: Evidence, array: ArraySettings, at_volts: float) -> Finding:
    """Describe the lowest step, and the heat in its cell while the array is held `at_volts`."""
    # Among parallel strings, one is taken to carry the whole shortfall.
    share = max(1 - array.strings * (1 - step.i), 0.0)
    cell_amps, group_volts = share * trace.top_amps / array.strings, trace.top_volts / array.groups
    # Down the plateau the other cells keep their voltage, so the weak one takes all that the array gives up,
    # until its bypass diode opens.
    reverse_volts = float(np.clip(step.end_v * trace.top_volts - at_volts, 0.0, group_volts))
    now, worst = reverse_volts * cell_amps, group_volts * cell_amps
    heating = (
        f"it is in reverse bias by about {amount(reverse_volts, 'V')}, and about {amount(now, 'W')} heats it"
        if reverse_volts
        else f"it is not in reverse bias; up to {amount(worst, 'W')} would heat it at a lower voltage"
    )
    hours = evidence.duration_s / HOUR_S
    message = (
        f"The step to {percent(step.i)} of the current near {trace.volts(step.v)} has kept its place and "
        f"depth for {hours:.1f} hours of daylight, from {percent(evidence.least_suns)} to "
        f"{percent(evidence.most_suns)} of full sun, which a shadow seldom does. If one cell is the cause, "
        f"then at {amount(at_volts, 'V')} {heating}."
    )
    figures = {
        "volts": step.v * trace.top_volts,
        "cell_current_share": share,
        "hours": hours,
        "reverse_volts": reverse_volts,
        "cell_watts": now,
        "worst_cell_watts": worst,
    }
    confidence = Confidence.of(evidence.duration_s, LEAST_DURATION_S)
    return Finding(Kind.PERSISTENT_MISMATCH, message, confidence, figures)

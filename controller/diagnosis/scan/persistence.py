"""Persistent mismatch: a step that keeps its place and relative depth through hours of changing light.

A shadow moves, and its depth follows the share of the light that is beam. A crack, a dropping or a leaf
takes the same share of any light. So each scan's curve, scaled to its own Isc and Voc, is compared with
the one before, and with the earliest of its shape at each level of irradiance.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from controller.core.messages import Event, Sample
from controller.core.parts import Estimates
from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import DIM_SUNS
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import Confidence, Finding, Kind, amount, percent
from controller.diagnosis.curve.steps import Notch, could_show, find_notches
from controller.diagnosis.curve.trace import Trace
from controller.diagnosis.scan.debouncer import cleared, raised
from controller.diagnosis.scan.evidence import HOUR_S, LEAST_DURATION_S, Evidence
from controller.diagnosis.scan.outline import Outline

_LEAST_SUNS = 0.1  # below this, harmless leaks shape the curve
# A step far below the peak leaves no mark near it, so now and then a scan takes in the whole curve. That
# costs a few probes' worth of power, and so comes less often where a probe is slow.
_WHOLE_CURVE_EVERY_PROBES = 7000
_WHOLE_CURVE_SOONEST_S, _WHOLE_CURVE_LATEST_S = 1700.0, 3500.0
_LONGEST_GAP_S = 2.5 * HOUR_S  # a longer time between scans was night, and does not count
_LONGEST_GAP_INTERVALS = 1.5  # unless scans are set to be further apart than that
_FAINTEST_KNOWN_STEP = 0.7  # of the least that counts, so that one on the margin does not come and go
_GONE_AFTER_SCANS = 3
_FORGET_AFTER_S = 8 * HOUR_S  # of daylight in which other steps have taken its place
_SHADE_LINGERS_S = HOUR_S


class PersistenceWatch:
    def __init__(self, estimates: Estimates, scan_interval_s: float) -> None:
        self.finding: Finding | None = None
        self._estimates = estimates
        self._longest_gap_s = max(_LONGEST_GAP_S, _LONGEST_GAP_INTERVALS * scan_interval_s)
        self._evidence: Evidence | None = None
        self._smooth_scans = _GONE_AFTER_SCANS  # in a row
        self._step_depth = 0.0  # when last seen
        self._unconfirmed_s = 0.0
        # These are not saved, since sample times start afresh with each process.
        self._last_t = self._moved_t = -math.inf
        self._whole_curve_due: float | None = None

    def wants_whole_curve(self, here: Sample) -> bool:
        if self._whole_curve_due is None:
            self._whole_curve_due = here.t + _WHOLE_CURVE_SOONEST_S
        is_bright = here.amps > _LEAST_SUNS * self._estimates.array.i_sc
        return is_bright and (self._has_step or here.t > self._whole_curve_due)

    def saw_shade_move(self, t: float) -> bool:
        """Has a stepped curve lately changed its shape?"""
        return 0 <= t - self._moved_t < _SHADE_LINGERS_S

    def save(self) -> dict[str, Any]:
        return {
            "finding": self.finding and self.finding.save(),
            "evidence": self._evidence and asdict(self._evidence),
            "smooth_scans": self._smooth_scans,
            "step_depth": self._step_depth,
            "unconfirmed_s": self._unconfirmed_s,
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.finding = Finding.restore(saved["finding"]) if saved["finding"] else None
        self._evidence = Evidence.restore(saved["evidence"]) if saved["evidence"] else None
        self._smooth_scans, self._step_depth = saved["smooth_scans"], saved["step_depth"]
        self._unconfirmed_s = saved["unconfirmed_s"]

    def record(self, here: Sample, diagnosis: Diagnosis) -> list[Event]:
        """Weigh a scan of the whole curve, begun `here`. Returns the event, if the finding came or went."""
        array, trace = self._estimates.array, diagnosis.trace
        wait_s = _WHOLE_CURVE_EVERY_PROBES * self._estimates.period_s
        self._whole_curve_due = here.t + min(max(wait_s, _WHOLE_CURVE_SOONEST_S), _WHOLE_CURVE_LATEST_S)
        if trace is None or trace.unsteady() or trace.top_amps < _LEAST_SUNS * array.i_sc:
            return []
        notches = find_notches(trace, _FAINTEST_KNOWN_STEP if self._has_step else 1.0)
        if not notches and not diagnosis.is_free_of(Kind.STEPS):
            return []
        elapsed_s = here.t - self._last_t if 0 < here.t - self._last_t < self._longest_gap_s else 0.0
        self._last_t, was_active = here.t, self.finding is not None
        self._unconfirmed_s += elapsed_s * was_active
        evidence = self._weigh(here.t, Outline.of(trace, array), elapsed_s)
        self._note_steps(trace, notches)
        if evidence:
            evidence.stepped_s = evidence.stepped_s + elapsed_s * bool(notches) if self._has_step else 0.0
        if evidence and notches and evidence.is_enough:
            self.finding = _finding(trace, notches[-1], evidence, array, here.volts)
            self._unconfirmed_s = 0.0
            return [] if was_active else [raised(self.finding)]
        if was_active and (not self._has_step or self._unconfirmed_s > _FORGET_AFTER_S):
            self.finding = None
            return [cleared(Kind.PERSISTENT_MISMATCH)]
        return []

    @property
    def _has_step(self) -> bool:
        return self._smooth_scans < _GONE_AFTER_SCANS

    def _note_steps(self, trace: Trace, notches: list[Notch]) -> None:
        """Count the scans in a row without a step, leaving out those too dim or noisy to show it."""
        is_dim = trace.top_amps < DIM_SUNS * self._estimates.array.i_sc
        if notches:
            self._smooth_scans, self._step_depth = 0, float(max(notch.depth for notch in notches))
        elif self._has_step and not is_dim and could_show(trace, self._step_depth):
            self._smooth_scans += 1

    def _weigh(self, t: float, outline: Outline, elapsed_s: float) -> Evidence | None:
        """Add a scan to the evidence, or start afresh from it. Returns the evidence if the scan agrees."""
        if self._evidence and self._evidence.add(outline, elapsed_s):
            return self._evidence
        if self._evidence and self._has_step:
            self._moved_t = t
        if self._evidence is None or self._evidence.is_refuted:
            self._evidence = Evidence([outline], outline, outline.suns, outline.suns)
        return None


def _finding(trace: Trace, step: Notch, evidence: Evidence, array: ArraySettings, at_volts: float) -> Finding:
    """Describe the lowest step, and the heat in its cell while the array is held `at_volts`."""
    # Among parallel strings, one is taken to carry the whole shortfall.
    share = max(1 - array.strings * (1 - step.i), 0.0)
    cell_amps, group_volts = share * trace.top_amps / array.strings, trace.top_volts / array.groups
    # Down the plateau the other cells keep their voltage, so the weak one takes all that the array gives up,
    # until its bypass diode opens. It loses its own forward voltage first.
    forward_volts = trace.top_volts / (array.modules_per_string * array.module.fitted().cells_in_series)
    given_up_volts = step.end_v * trace.top_volts - at_volts
    reverse_volts = round(float(np.clip(given_up_volts - forward_volts, 0.0, group_volts)), 1)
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

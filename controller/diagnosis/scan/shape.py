"""The daemon's periodic scan, which judges the shape of the curve."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Estimates, Probes, ScanReport
from controller.core.settings import HotspotSettings
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import ADVICE, Confidence, Finding, Kind, amount, percent
from controller.diagnosis.scan.debouncer import FindingDebouncer
from controller.diagnosis.scan.probing import examine
from controller.diagnosis.scan.survey import Survey, UnsteadyError
from pvmodel.curve import Curve

CONFIRM_AFTER_S = 20.0
RETRY_AFTER_S = 90.0
# The voltage that spares a cell moves with the array's temperature.
REFRESH_FLOOR_AFTER_S = 120.0
_CHEAP_PERIODS = 0.6


class _Floor(NamedTuple):
    """The voltage below which a weak cell is in reverse, and the curve that it was found on."""

    volts: float
    v_oc: float
    peak_volts: float


class ShapeScan:
    def __init__(self, estimates: Estimates, settings: HotspotSettings) -> None:
        self._estimates = estimates
        self._avoids = settings.action == "avoid"
        self._debouncer = FindingDebouncer()
        self._floor: _Floor | None = None

    @property
    def findings(self) -> tuple[dict[str, Any], ...]:
        return tuple(finding.as_json() for finding in self._debouncer.active.values())

    def save(self) -> dict[str, Any]:
        findings = [asdict(finding) for finding in self._debouncer.active.values()]
        return {"shape_scan": {"findings": findings, "floor": self._floor and self._floor._asdict()}}

    def restore(self, saved: Mapping[str, Any]) -> None:
        if ours := saved.get("shape_scan"):
            for each in ours["findings"]:
                kind, confidence = Kind(each["kind"]), Confidence(each["confidence"])
                self._debouncer.active[kind] = Finding(kind, each["message"], confidence, each["figures"])
            self._floor = _Floor(**ours["floor"]) if ours["floor"] and self._avoids else None

    def floor_volts(self, v_oc: float) -> float:
        return self._floor.volts * v_oc / self._floor.v_oc if self._floor else 0.0

    def run(self, here: Sample) -> Probes[ScanReport]:
        survey = Survey(self._estimates, self._floor.peak_volts if self._floor else here.volts)
        try:
            diagnosis = yield from examine(survey, self._estimates, self._debouncer.in_question)
        except UnsteadyError:
            cheap = survey.periods_lost < _CHEAP_PERIODS
            worth_retrying = cheap or survey.worth_repeating or self._debouncer.in_question - {Kind.STEPS}
            curve = survey.curve() or Curve.from_points([here.volts], [here.amps], partial=True)
            floor_volts = yield from self._floor_now()
            return self._report(curve, RETRY_AFTER_S if worth_retrying else None, floor_volts)
        if diagnosis is None:  # no cell can get hot in this light, so none needs sparing
            return self._report(survey.curve(), None, 0.0)
        return self._conclude(survey.curve(), diagnosis, (yield from self._floor_now()))

    def _floor_now(self) -> Probes[float]:
        """The last floor, moved as far as Voc has. It stands if this scan finds no new one."""
        return self.floor_volts((yield None).volts) if self._floor else 0.0

    def _conclude(self, curve: Curve, diagnosis: Diagnosis, floor_volts: float) -> ScanReport:
        debouncer, before = self._debouncer, set(self._debouncer.active)
        unconfirmed = debouncer.record(diagnosis) - {Kind.STEPS}  # steps can wait for the next scan
        if Kind.HOTSPOT_RISK not in debouncer.active:
            self._floor, floor_volts = None, 0.0
        elif self._avoids and (hotspot := diagnosis.findings.get(Kind.HOTSPOT_RISK)):
            floor_volts = hotspot.figures["to_volts"]
            self._floor = _Floor(floor_volts, float(curve.volts[-1]), curve.peak_volts)
            debouncer.active[Kind.HOTSPOT_RISK] = _avoided(hotspot, curve, floor_volts)
        events = [_raised(finding) for kind, finding in debouncer.active.items() if kind not in before]
        events += [_cleared(kind) for kind in sorted(before - set(debouncer.active))]
        report = self._report(curve, CONFIRM_AFTER_S if unconfirmed else None, floor_volts)
        return replace(report, events=tuple(events))

    def _report(self, curve: Curve, again_in_s: float | None, floor_volts: float) -> ScanReport:
        again_in_s = again_in_s or (REFRESH_FLOOR_AFTER_S if self._floor else None)
        return ScanReport(curve, again_in_s=again_in_s, floor_volts=floor_volts)


def _avoided(hotspot: Finding, curve: Curve, floor_volts: float) -> Finding:
    """The finding, with what it costs to keep the cell out of reverse."""
    at_floor = floor_volts * hotspot.figures["cell_current_share"] * float(curve.amps.max())
    allowed = float(curve.watts.max(where=curve.volts >= floor_volts, initial=at_floor))
    cost = max(curve.peak_watts - allowed, 0.0)
    message = (
        f"{hotspot.message} To spare it, the array is held at {amount(floor_volts, 'V')} or above, which "
        f"costs {amount(cost, 'W')} ({percent(cost / curve.peak_watts)})."
    )
    figures = {**hotspot.figures, "avoid_volts": floor_volts, "avoid_cost_watts": cost}
    return replace(hotspot, message=message, figures=figures)


def _raised(finding: Finding) -> Event:
    kind = EventKind.HOTSPOT_RISK if finding.kind is Kind.HOTSPOT_RISK else EventKind.FINDING
    return Event(kind, finding.message, finding.as_json())


def _cleared(kind: Kind) -> Event:
    return Event(EventKind.FINDING_CLEARED, f"{ADVICE[kind].title}: no longer seen.", {"kind": kind.value})

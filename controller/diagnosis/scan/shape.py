"""The daemon's periodic scan, which judges the shape of the curve and follows its findings over time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Estimates, Probes, ScanReport
from controller.core.scan_timer import REFRESH_FLOOR_AFTER_S
from controller.core.settings import HotspotSettings
from controller.diagnosis.curve.context import DIM_SUNS, Context
from controller.diagnosis.curve.diagnose import Diagnosis, diagnose_in_pieces
from controller.diagnosis.curve.findings import Finding, Kind
from controller.diagnosis.curve.stc import MOST_IRRADIANCE_CHANGE
from controller.diagnosis.scan.debouncer import FindingDebouncer, raised
from controller.diagnosis.scan.floor import Floor
from controller.diagnosis.scan.loss_trend import LossTrend
from controller.diagnosis.scan.persistence import PersistenceWatch
from controller.diagnosis.scan.probing import examine
from controller.diagnosis.scan.shaded_cell import ShadedCellFilter
from controller.diagnosis.scan.slight_steps import look_for_slight_steps
from controller.diagnosis.scan.survey import ScanSurvey, UnsteadyError
from pvmodel.curve import Curve
from pvmodel.scatter import plausible

CONFIRM_AFTER_S = 20.0
RETRY_AFTER_S = 90.0
# The voltage that spares a cell moves with the array's temperature.
_CHEAP_PERIODS = 0.6


class ShapeScan:
    def __init__(self, estimates: Estimates, settings: HotspotSettings) -> None:
        self._estimates = estimates
        self._avoids = settings.action == "avoid"
        self._debouncer = FindingDebouncer()
        self._persistence = PersistenceWatch(estimates, settings.interval)
        self._shaded_cell = ShadedCellFilter(estimates.array)
        self._losses = LossTrend()
        self._known_floor: Floor | None = None  # kept under "warn" too, for a change to "avoid"

    @property
    def findings(self) -> tuple[dict[str, Any], ...]:
        active = [*map(self._explained, self._debouncer.active.values()), self._persistence.finding]
        return tuple(finding.as_json() for finding in active if finding)

    def save(self) -> dict[str, Any]:
        floor = self._known_floor and self._known_floor._asdict()
        ours = {"floor": floor, "persistence": self._persistence.save()}
        return {"shape_scan": ours | self._debouncer.save() | self._losses.save()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        if ours := saved.get("shape_scan"):
            self._debouncer.restore(ours)
            self._losses.restore(ours)
            self._persistence.restore(ours["persistence"])
            self._known_floor = Floor(**ours["floor"]) if ours["floor"] else None

    def floor_volts(self, v_oc: float) -> float:
        return self._floor.volts * v_oc / self._floor.v_oc if self._floor else 0.0

    def run(self, here: Sample) -> Probes[ScanReport]:
        survey = ScanSurvey(self._estimates, self._floor.peak_volts if self._floor else here.volts)
        in_question = self._debouncer.in_question
        if self._persistence.wants_whole_curve(here):
            in_question |= {Kind.STEPS}
        try:
            diagnosis = yield from examine(survey, self._estimates, in_question)
            if diagnosis and Kind.STEPS in in_question:
                diagnosis = yield from look_for_slight_steps(survey, self._estimates.array, diagnosis)
        except UnsteadyError:
            cheap = survey.periods_lost < _CHEAP_PERIODS
            worth_retrying = cheap or survey.worth_repeating or in_question - {Kind.STEPS}
            curve = survey.curve() or Curve.from_points([here.volts], [here.amps], partial=True)
            floor_volts = yield from self._floor_now()
            return self._report(curve, RETRY_AFTER_S if worth_retrying else None, floor_volts)
        if diagnosis is None:  # no cell can get hot in this light, so none needs sparing
            return self._report(survey.curve(), None, 0.0)
        floor_volts = yield from self._floor_now()
        was_whole = in_question or diagnosis.findings
        return self._weigh(here, survey.curve(), diagnosis, floor_volts, was_whole=bool(was_whole))

    def review(self, held_volts: float | None, curve: Curve, drift: float | None) -> Probes[ScanReport]:
        here = yield held_volts
        floor_volts = self.floor_volts(float(curve.volts[-1]))
        if abs(drift or 0.0) > MOST_IRRADIANCE_CHANGE:
            return self._report(curve, None, floor_volts)
        work = diagnose_in_pieces(
            plausible(curve), Context(self._estimates.array, operating_volts=here.volts)
        )
        try:
            while True:
                next(work)
                here = yield held_volts
        except StopIteration as done:
            return self._weigh(here, curve, done.value, floor_volts, was_whole=not curve.partial)

    def _weigh(
        self, here: Sample, curve: Curve, diagnosis: Diagnosis, floor_volts: float, *, was_whole: bool
    ) -> ScanReport:
        """Set a diagnosis beside the earlier ones, and raise or clear what they agree on."""
        events = self._persistence.record(here, diagnosis) if was_whole else []
        if Kind.HOTSPOT_RISK not in self._debouncer.active:
            diagnosis = self._shaded_cell.apply(here.t, diagnosis, self._persistence.saw_shade_move(here.t))
        report = self._conclude(curve, self._losses.apply(diagnosis), floor_volts)
        return replace(report, events=(*self._take_events(), *events))

    @property
    def _floor(self) -> Floor | None:
        """The floor that is in force."""
        return self._known_floor if self._avoids else None

    def _floor_now(self) -> Probes[float]:
        """The last floor, moved as far as Voc has. It holds if this scan finds no new one."""
        return self.floor_volts((yield None).volts) if self._floor else 0.0

    def _conclude(self, curve: Curve, diagnosis: Diagnosis, floor_volts: float) -> ScanReport:
        unconfirmed = self._debouncer.record(diagnosis) - {Kind.STEPS}  # steps can wait for the next scan
        if Kind.HOTSPOT_RISK not in self._debouncer.active:
            self._known_floor = None
        elif hotspot := diagnosis.findings.get(Kind.HOTSPOT_RISK):
            self._known_floor = Floor.of(hotspot, curve)
            floor_volts = self._known_floor.volts
        spares = self._floor and curve.amps.max() > DIM_SUNS * self._estimates.array.i_sc
        return self._report(curve, CONFIRM_AFTER_S if unconfirmed else None, floor_volts if spares else 0.0)

    def _report(self, curve: Curve, again_in_s: float | None, floor_volts: float) -> ScanReport:
        again_in_s = again_in_s or (REFRESH_FLOOR_AFTER_S if self._floor else None)
        return ScanReport(curve, again_in_s=again_in_s, floor_volts=floor_volts)

    def _take_events(self) -> list[Event]:
        active = self._debouncer.active
        return [
            event
            if event.kind is EventKind.FINDING_CLEARED
            else raised(self._explained(active[Kind(event.details["kind"])]))
            for event in self._debouncer.take_events()
        ]

    def _explained(self, finding: Finding) -> Finding:
        return self._floor.explain(finding) if self._floor and finding.kind is Kind.HOTSPOT_RISK else finding

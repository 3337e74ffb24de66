"""Raises a finding once, when two curves agree on it, and clears it when it goes."""

from collections.abc import Collection, Mapping
from typing import Any

from controller.core.messages import Event, EventKind
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import ADVICE, CURVE_KINDS, CannotTell, Finding, Kind

_SAME_CELL = 0.1  # two sightings of one weak cell agree on its share of the current to within this


class FindingDebouncer:
    def __init__(self, kinds: Collection[Kind] = CURVE_KINDS) -> None:
        """Follow the findings of these `kinds`, and ignore the rest."""
        self.active: dict[Kind, Finding] = {}
        self._kinds = kinds
        self._announced: set[Kind] = set()
        self._seen_once: dict[Kind, Finding] = {}
        self._missed_once: set[Kind] = set()
        self._hotspot_among_steps = False

    @property
    def in_question(self) -> set[Kind]:
        return {*self.active, *self._seen_once}

    def save(self) -> dict[str, Any]:
        findings = [finding.save() for finding in self.active.values()]
        return {"findings": findings, "hotspot_among_steps": self._hotspot_among_steps}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take up what `save` gave. These findings are not announced again."""
        self.active = {finding.kind: finding for finding in map(Finding.restore, saved.get("findings", ()))}
        self._announced = set(self.active)
        self._hotspot_among_steps = bool(saved.get("hotspot_among_steps"))

    def take_events(self) -> list[Event]:
        """An event for each finding that has been raised or cleared since the last call."""
        events = [raised(finding) for kind, finding in self.active.items() if kind not in self._announced]
        events += [cleared(kind) for kind in sorted(self._announced - set(self.active))]
        self._announced = set(self.active)
        return events

    def record(self, diagnosis: Diagnosis) -> set[Kind]:
        """Take in a curve's verdicts. Returns the kinds that it saw come or go for the first time."""
        unconfirmed = set()
        if Kind.HOTSPOT_RISK in diagnosis.findings:
            self._hotspot_among_steps = Kind.STEPS in diagnosis.findings
        for kind, verdict in diagnosis.verdicts.items():
            if kind not in self._kinds:
                continue
            if isinstance(verdict, Finding):
                settled = self._sight(verdict)
            elif self._is_absent(kind, verdict, diagnosis):
                settled = self._miss(kind)
            else:
                settled = True
            if not settled:
                unconfirmed.add(kind)
        return unconfirmed

    def _sight(self, finding: Finding) -> bool:
        kind = finding.kind
        self._missed_once.discard(kind)
        earlier = self._seen_once.pop(kind, None)
        if kind in self.active or (earlier and _agree(earlier, finding)):
            self.active[kind] = finding
            return True
        self._seen_once[kind] = finding
        return False

    def _miss(self, kind: Kind) -> bool:
        self._seen_once.pop(kind, None)
        # Shadows come and go, so one curve without steps is enough.
        if kind in self.active and kind not in self._missed_once and kind is not Kind.STEPS:
            self._missed_once.add(kind)
            return False
        self._missed_once.discard(kind)
        self.active.pop(kind, None)
        return True

    def _is_absent(self, kind: Kind, verdict: CannotTell | None, diagnosis: Diagnosis) -> bool:
        if verdict is not None and not verdict.nothing_seen:
            return False
        if kind is not Kind.HOTSPOT_RISK or kind not in self.active:
            return True
        newly_shaded = Kind.STEPS in diagnosis.findings and not self._hotspot_among_steps
        return not (diagnosis.suspect_spans or newly_shaded)  # a new shadow can hide the ramp


def _agree(earlier: Finding, later: Finding) -> bool:
    """Are both of the same cell? A moving shadow can pass for a ramp, but not for the same one twice."""
    shares = [finding.figures.get("cell_current_share", 0.0) for finding in (earlier, later)]
    return abs(shares[0] - shares[1]) < _SAME_CELL


def raised(finding: Finding) -> Event:
    kind = EventKind.HOTSPOT_RISK if finding.kind is Kind.HOTSPOT_RISK else EventKind.FINDING
    return Event(kind, finding.message, finding.as_json())


def cleared(kind: Kind) -> Event:
    return Event(EventKind.FINDING_CLEARED, f"{ADVICE[kind].title}: no longer seen.", {"kind": kind.value})

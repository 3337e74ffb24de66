"""Findings from scan to scan: confirmed before they are raised, raised once, and cleared when they go."""

from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import CannotTell, Finding, Kind

_SAME_CELL = 0.1  # two sightings of one weak cell agree on its share of the current to within this


class FindingDebouncer:
    def __init__(self) -> None:
        self.active: dict[Kind, Finding] = {}
        self._seen_once: dict[Kind, Finding] = {}
        self._missed_once: set[Kind] = set()
        self._hotspot_among_steps = False

    @property
    def in_question(self) -> set[Kind]:
        return {*self.active, *self._seen_once}

    def record(self, diagnosis: Diagnosis) -> set[Kind]:
        """Returns the kinds that this scan saw come or go for the first time."""
        unconfirmed = set()
        if Kind.HOTSPOT_RISK in diagnosis.findings:
            self._hotspot_among_steps = Kind.STEPS in diagnosis.findings
        for kind, verdict in diagnosis.verdicts.items():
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
    """A moving shadow can pass for a ramp, but not for the same one twice."""
    shares = [finding.figures.get("cell_current_share", 0.0) for finding in (earlier, later)]
    return abs(shares[0] - shares[1]) < _SAME_CELL

"""The findings that need a sensor: low current and low voltage."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from controller.core.messages import Event
from controller.diagnosis.curve.diagnose import Diagnosis
from controller.diagnosis.curve.findings import Kind
from controller.diagnosis.scan.debouncer import FindingDebouncer
from pvmodel.curve import Curve

_NEEDS = {Kind.LOW_CURRENT: "irradiance", Kind.LOW_VOLTAGE: "temperature"}
_KEY = "levels"
_FLAT_VOLTS = 0.65  # of Voc: in even light, the current below it is within about 2 % of Isc
_STEP_VOLTS = 0.05  # of Voc


def extended_to_short_circuit(curve: Curve) -> Curve:
    """Continue a timed scan's plateau level to 0 V, as it runs in even light."""
    lowest, v_oc = curve.volts[0], curve.volts[-1]
    if not _STEP_VOLTS * v_oc < lowest <= _FLAT_VOLTS * v_oc:
        return curve
    volts = np.arange(0, lowest, _STEP_VOLTS * v_oc)
    return Curve(np.append(volts, curve.volts), np.append(np.full_like(volts, curve.amps[0]), curve.amps))


class LevelFindings:
    """A `FindingSource`. Two curves in a row raise a finding, and two clear it."""

    def __init__(self) -> None:
        self._debouncer = FindingDebouncer(_NEEDS)

    @property
    def findings(self) -> tuple[dict[str, Any], ...]:
        return tuple(finding.as_json() for finding in self._debouncer.active.values())

    def save(self) -> dict[str, Any]:
        return {_KEY: self._debouncer.save()} if self._debouncer.active else {}

    def restore(self, saved: Mapping[str, Any]) -> None:
        if _KEY in saved:
            self._debouncer.restore(saved[_KEY])

    def record(self, diagnosis: Diagnosis) -> list[Event]:
        self._debouncer.record(diagnosis)
        return self._debouncer.take_events()

    def keep_only(self, quantities: Collection[str]) -> list[Event]:
        """Drop the findings that no sensor in the settings could ever clear."""
        for kind, needed in _NEEDS.items():
            if needed not in quantities:
                self._debouncer.active.pop(kind, None)
        return self._debouncer.take_events()

"""The hotspot scan of Gosumbonggot and Fujita (2019), as printed.

Its thresholds are in A/V, so they suit one size of array, and the edge of a plain shadow passes them too.
"""

from collections.abc import Mapping
from typing import Any

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Estimates, Probes, ScanReport
from controller.core.sweep import curve_of
from pvmodel.curve import Curve

START_SHARES = (0.52, 0.25, 0.0)  # of the rated Voc, since the paper's hotspot lowers the real one
STEP_VOLTS = 0.5
FLAT_AMPS_PER_VOLT = 0.05
HOTSPOT_AMPS_PER_VOLT = 0.3


class SlopeScan:
    def __init__(self, estimates: Estimates) -> None:
        self._v_oc = estimates.array.v_oc
        self.findings: tuple[dict[str, Any], ...] = ()

    def save(self) -> dict[str, Any]:
        return {"slope_scan": list(self.findings)}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.findings = tuple(saved.get("slope_scan", ()))

    def floor_volts(self, v_oc: float) -> float:
        return 0.0

    def review(self, held_volts: float | None, curve: Curve, drift: float | None) -> Probes[ScanReport]:
        """The rule needs its own probes, so a sweep changes nothing."""
        yield held_volts
        return ScanReport(curve)

    def run(self, here: Sample) -> Probes[ScanReport]:
        top = yield None
        samples, mean_slope = [here, top], 0.0
        for share in START_SHARES:
            mean_slope = yield from _follow_slope(share * self._v_oc, top.volts, samples)
            if mean_slope > HOTSPOT_AMPS_PER_VOLT:
                break
        was_raised, self.findings = bool(self.findings), ()
        finding: dict[str, object] = {"kind": "hotspot_risk"}
        if mean_slope <= HOTSPOT_AMPS_PER_VOLT:
            cleared = Event(
                EventKind.FINDING_CLEARED, "The slope that suggested a hotspot has gone.", finding
            )
            return ScanReport(curve_of(samples), events=(cleared,) if was_raised else ())
        message = (
            f"The current falls by {mean_slope:.2f} A/V where it should be flat, so a cell may be heating. "
            "Only a thermal camera can prove it."
        )
        finding |= {"message": message, "amps_per_volt": mean_slope}
        raised = Event(EventKind.HOTSPOT_RISK, message, finding)
        self.findings = (finding,)
        return ScanReport(curve_of(samples), () if was_raised else (raised,))


def _follow_slope(start_volts: float, end_volts: float, samples: list[Sample]) -> Probes[float]:
    """Step up while the current keeps falling, and return its mean slope. Adds to `samples`."""
    first = last = yield start_volts
    samples.append(first)
    for section in range(1, max(int((end_volts - first.volts) / STEP_VOLTS), 1) + 1):
        before, last = last, (yield first.volts + section * STEP_VOLTS)
        samples.append(last)
        if (before.amps - last.amps) / STEP_VOLTS < FLAT_AMPS_PER_VOLT:
            break
    return (first.amps - last.amps) / (section * STEP_VOLTS)

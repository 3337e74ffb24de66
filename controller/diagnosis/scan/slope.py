"""The hotspot scan of Gosumbonggot and Fujita (2019), as printed.

Its thresholds are in A/V, so they suit one size of array, and the edge of a plain shadow passes them too.
"""

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Knowledge, Probes, ScanReport
from controller.core.sweep import curve_of

START_SHARES = (0.52, 0.25, 0.0)  # of the rated Voc, since the paper's hotspot lowers the real one
STEP_VOLTS = 0.5
FLAT_AMPS_PER_VOLT = 0.05
HOTSPOT_AMPS_PER_VOLT = 0.3


class SlopeScan:
    def __init__(self, known: Knowledge) -> None:
        self._v_oc = known.array.v_oc
        self._raised = False

    def run(self, here: Sample) -> Probes[ScanReport]:
        top = yield None
        samples, mean_slope = [here, top], 0.0
        for share in START_SHARES:
            mean_slope = yield from _follow_slope(share * self._v_oc, top.volts, samples)
            if mean_slope > HOTSPOT_AMPS_PER_VOLT:
                break
        was_raised, self._raised = self._raised, mean_slope > HOTSPOT_AMPS_PER_VOLT
        finding: dict[str, object] = {"kind": "hotspot_risk"}
        if not self._raised:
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
        return ScanReport(curve_of(samples), (finding,), () if was_raised else (raised,))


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

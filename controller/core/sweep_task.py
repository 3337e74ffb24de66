"""A sweep that was asked for: its readings, whether the light held still, and why it stopped short."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Estimates, Probes
from controller.core.sweep import Direction, curve_of, sweep
from pvmodel.curve import Curve

_REFERENCE_VOLTS = 0.6  # of Voc: on the plateau, where the current follows the irradiance and little else
_DARK_AMPS = 0.004  # of the rated Isc
_SAME_PLACE = 0.01  # of the rated Voc


@dataclass
class SweepTask:
    points: int
    direction: Direction = "interleaved"
    readings: int = 0  # so far

    @property
    def expected_readings(self) -> int:
        return self.points * (2 if self.direction == "both" else 1)

    def run(self, estimates: Estimates, at_limit: Callable[[], bool]) -> Probes[Event]:
        """`at_limit` says whether a limit kept the latest reading from the voltage asked."""
        reference_volts = _REFERENCE_VOLTS * estimates.v_oc
        before = yield reference_volts
        probes, limited = sweep(self.points, self.direction), False
        try:
            volts = next(probes)
            while True:
                sample = yield volts
                self.readings += 1
                limited |= at_limit()
                volts = probes.send(sample)
        except StopIteration as done:
            down, up = done.value
        after = yield reference_volts

        samples = sorted([*down, *up], key=attrgetter("volts"))
        curve = curve_of(samples)
        details = {
            "direction": self.direction,
            "seconds": [sample.t - before.t for sample in samples],
            "rising": [sample in up for sample in samples],
            "duration_s": after.t - before.t,
            "drift": _drift(before, after, estimates),
            "dark": max(curve.amps) < _DARK_AMPS * estimates.array.i_sc + 4 * estimates.noise_amps,
            "limited": limited and curve.partial,
            "stopped": _why_short(curve, samples, limited),
        }
        return Event(EventKind.SWEEP_DONE, f"Swept {len(curve)} points.", details, curve)


def _drift(before: Sample, after: Sample, estimates: Estimates) -> float | None:
    """How far the current on the plateau moved during the sweep, as a share. None if it could not be read."""
    same_place = abs(after.volts - before.volts) < _SAME_PLACE * estimates.array.v_oc
    if not same_place or before.amps < 10 * estimates.noise_amps:
        return None
    return after.amps / before.amps - 1


def _why_short(curve: Curve, samples: list[Sample], limited: bool) -> str | None:
    if not curve.partial:
        return None
    lowest, highest = samples[0], samples[-1]
    if limited:
        return f"a limit of current or power kept it at {lowest.volts:.1f} V and above"
    if any(sample.curtailed for sample in samples):
        return "the device was curtailing, as for a full battery or an output limit"
    return f"the instrument could only reach from {lowest.volts:.1f} V to {highest.volts:.1f} V"

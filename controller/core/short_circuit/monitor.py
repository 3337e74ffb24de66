"""Watches the live samples for a short circuit inside the array."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Estimates
from controller.core.short_circuit.finding import KIND, clearing_volts, finding_of
from controller.core.short_circuit.open_circuit import FRESH_S, VocCheck
from controller.core.short_circuit.skewness import SLOWEST_PERIOD_S, FastCheck
from controller.core.short_circuit.voltage_drop import DropWatch, SteadyPoint

_ONE_FAULT_S = 60.0  # both checks may see the same fault
_ASK_AGAIN_S = 10.0  # between readings of Voc for one drop, since each costs a sample's power
_ALIKE_LEVEL, _ALIKE_AMPS = 0.03, 0.2  # shares within which the light counts as unchanged
_ADVICE = "Opening the load does not clear a fault inside the array: have it inspected."
_PERIOD_MEMORY = 0.1  # the weight of the latest gap between samples


class ShortCircuitMonitor:
    """Runs the skewness check when the samples come fast enough, and the slow check always.

    The slow check needs Voc to tell a settled drop in operating voltage from shade. It makes
    `wants_open_circuit` true for one sample, and judges the next reading that the machine takes there.
    """

    def __init__(self, estimates: Estimates) -> None:
        array = estimates.array
        self.wants_open_circuit = False
        self._finding: dict[str, Any] | None = None
        self._estimates = estimates
        self._fast = FastCheck(array.v_oc * array.i_sc)
        self._drops = DropWatch(array.v_mp, array.i_mp)
        self._v_oc = VocCheck(array)
        self._last = Sample(-math.inf, 0.0, 0.0)
        self._open_circuit: Sample | None = None  # not yet judged
        self._point: SteadyPoint | None = None
        self._period_s = 10 * SLOWEST_PERIOD_S
        self._raised_at = self._asked_at = -math.inf

    @property
    def findings(self) -> tuple[dict[str, Any], ...]:
        return (self._finding,) if self._finding else ()

    def save(self) -> dict[str, Any]:
        return {KIND: list(self.findings)}

    def restore(self, saved: Mapping[str, Any]) -> None:
        if KIND in saved:
            self._finding = next(iter(saved[KIND]), None)

    def watch(self, sample: Sample, centre_volts: float | None) -> Event | None:
        estimates, last, self._last = self._estimates, self._last, sample
        self.wants_open_circuit = False
        if last.t == estimates.v_oc_read_at > -math.inf:
            self._open_circuit = last

        event = None
        self._period_s += _PERIOD_MEMORY * (min(sample.t - last.t, 10 * SLOWEST_PERIOD_S) - self._period_s)
        if self._period_s < SLOWEST_PERIOD_S:
            event = self._check_fast(sample, centre_volts is not None)
        if centre_volts is None:
            self._drops.interrupt()
        elif point := self._drops.add(sample.t, sample.volts, sample.amps, estimates.shaded):
            event = self._check_slow(point) or event
        return self._raise(event, sample.t) if event else self._clear_if_recovered(sample)

    def _raise(self, alarm: Event, t: float) -> Event | None:
        repeated = self._finding and t - self._raised_at < _ONE_FAULT_S
        self._finding = finding_of(alarm, self._finding)
        if repeated:
            return None
        self._raised_at = t
        return replace(alarm, details=self._finding)

    def _clear_if_recovered(self, sample: Sample) -> Event | None:
        needed_volts = clearing_volts(self._finding, self._estimates.array) if self._finding else None
        if needed_volts is None or sample.volts <= needed_volts:
            return None
        self._finding = None
        message = (
            f"Short circuit: no longer seen. The array gives {sample.volts:.1f} V, which it could not while "
            "shorted. A fault that comes and goes still needs an inspection."
        )
        return Event(EventKind.FINDING_CLEARED, message, {"kind": KIND})

    def _check_fast(self, sample: Sample, tracking: bool) -> Event | None:
        # A fault sets off a search, so the last few samples of a verdict come from outside tracking.
        if sample.curtailed or not (tracking or self._fast.confirming):
            self._fast.interrupt()
            return None
        found = self._fast.add(sample.t, sample.volts, sample.amps)
        if found is None:
            return None
        return Event(
            EventKind.SHORT_CIRCUIT,
            f"The power fell within milliseconds, too fast for a shadow: likely a short circuit. {_ADVICE}",
            {
                "method": "skewness",
                "disturbance": found.disturbance,
                "skewness_change": found.skewness_change,
            },
        )

    def _check_slow(self, point: SteadyPoint) -> Event | None:
        reading, self._open_circuit = self._open_circuit, None
        before, self._point = self._point, point
        if reading and (reading.volts < point.volts or point.t - reading.t > FRESH_S):
            reading = None
        if drop := self._drops.drop:
            # Voc moves with the light, so read it between two like steady points, both after the drop.
            steady = before and before.t >= drop.t and _alike(before, point)
            if not (reading and steady):
                if self._asked_at < drop.t or point.t - self._asked_at > _ASK_AGAIN_S:
                    self.wants_open_circuit, self._asked_at = True, point.t
                    self._fast.interrupt()
                return None
        if reading is None:
            return None
        step = self._v_oc.judge(reading.t, reading.volts, point, drop)
        self._drops.dismiss()
        if step is None or drop is None:
            return None
        return Event(
            EventKind.SHORT_CIRCUIT,
            f"Voc fell from {step.earlier_volts:.1f} V to {step.volts:.1f} V, and the operating voltage with "
            f"it: about {step.lost_share:.0%} of a string seems to be shorted. {_ADVICE}",
            {
                "method": "operating_voltage",
                "voltage_drop": drop.share,
                "v_oc": step.volts,
                "lost_share": step.lost_share,
            },
        )


def _alike(one: SteadyPoint, other: SteadyPoint) -> bool:
    return abs(one.level / other.level - 1) < _ALIKE_LEVEL and abs(one.amps / other.amps - 1) < _ALIKE_AMPS

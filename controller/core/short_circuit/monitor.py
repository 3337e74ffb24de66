"""Watches the live samples for a short circuit inside the array."""

import math
from collections.abc import Mapping
from typing import Any

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Estimates
from controller.core.short_circuit.open_circuit import FRESH_S, VocCheck
from controller.core.short_circuit.skewness import SLOWEST_PERIOD_S, FastCheck
from controller.core.short_circuit.voltage_drop import DropWatch, Plateau

_ONE_FAULT_S = 60.0  # both checks may see the same fault
_ASK_AGAIN_S = 10.0
_ADVICE = "Opening the load does not clear a fault inside the array: have it inspected."


class ShortCircuitMonitor:
    """Skewness when the samples come fast enough, and always the slow check.

    The slow check needs Voc to tell a settled drop in operating voltage from shade. It makes
    `wants_open_circuit` true for one sample, and judges the next reading that the machine takes there.
    """

    def __init__(self, estimates: Estimates) -> None:
        array = estimates.array
        self.wants_open_circuit = False
        self.findings: tuple[dict[str, Any], ...] = ()
        self._estimates = estimates
        self._fast = FastCheck(array.v_oc * array.i_sc)
        self._drops = DropWatch(array.v_mp, array.i_mp)
        self._v_oc = VocCheck(array)
        self._last = Sample(-math.inf, 0.0, 0.0)
        self._open_circuit: Sample | None = None  # not yet judged
        self._plateau: Plateau | None = None
        self._period_s = 10 * SLOWEST_PERIOD_S
        self._raised_at = self._asked_at = -math.inf

    def save(self) -> dict[str, Any]:
        return {"short_circuit": list(self.findings)}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.findings = tuple(saved.get("short_circuit", ()))

    def watch(self, sample: Sample, centre_volts: float | None) -> Event | None:
        estimates, last, self._last = self._estimates, self._last, sample
        self.wants_open_circuit = False
        if last.volts == estimates.v_oc:  # the machine took it at open circuit
            self._open_circuit = last

        event = None
        self._period_s += 0.1 * (min(sample.t - last.t, 10 * SLOWEST_PERIOD_S) - self._period_s)
        if self._period_s < SLOWEST_PERIOD_S:
            event = self._check_fast(sample, centre_volts is not None)
        if centre_volts is None:
            self._drops.interrupt()
        elif plateau := self._drops.add(sample.t, sample.volts, sample.amps, estimates.shaded):
            event = self._check_slow(plateau) or event
        if event is None or sample.t - self._raised_at < _ONE_FAULT_S:
            return None
        self._raised_at = sample.t
        return event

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

    def _check_slow(self, plateau: Plateau) -> Event | None:
        reading, self._open_circuit = self._open_circuit, None
        before, self._plateau = self._plateau, plateau
        if reading and (reading.volts < plateau.volts or plateau.t - reading.t > FRESH_S):
            reading = None
        if drop := self._drops.drop:
            # Voc moves with the light, so it must be read between two like plateaus, both after the drop.
            steady = before and before.t >= drop.t and _alike(before, plateau)
            if not (reading and steady):
                if self._asked_at < drop.t or plateau.t - self._asked_at > _ASK_AGAIN_S:
                    self.wants_open_circuit, self._asked_at = True, plateau.t
                    self._fast.interrupt()
                return None
        if reading is None:
            return None
        step = self._v_oc.judge(reading.t, reading.volts, plateau, drop)
        self._drops.dismiss()
        if step is None or drop is None:
            return None
        return Event(
            EventKind.SHORT_CIRCUIT,
            f"Voc fell from {step.earlier_volts:.1f} V to {step.volts:.1f} V, and the operating voltage with "
            f"it: about {step.lost_share:.0%} of a string seems to be shorted. {_ADVICE}",
            {"method": "operating_voltage", "voltage_drop": drop.share, "v_oc": step.volts},
        )


def _alike(one: Plateau, other: Plateau) -> bool:
    return abs(one.level / other.level - 1) < 0.03 and abs(one.amps / other.amps - 1) < 0.2

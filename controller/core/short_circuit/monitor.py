"""Watches the live samples for a short circuit inside the array."""

import math

from controller.core.messages import Event, EventKind, Sample
from controller.core.parts import Knowledge
from controller.core.short_circuit.open_circuit import FRESH_S, VocCheck
from controller.core.short_circuit.skewness import SLOWEST_PERIOD_S, FastCheck
from controller.core.short_circuit.voltage_drop import DropWatch, Plateau

_ONE_FAULT_S = 60.0  # both checks may see the same fault
_NO_CURRENT = 0.003  # of the rated Isc, besides noise
_ADVICE = "Opening the load does not clear a fault inside the array: have it inspected."


class ShortCircuitMonitor:
    """Skewness when the samples come fast enough, and always the slow check.

    The slow check needs Voc to tell a settled drop in operating voltage from shade. It uses any reading at
    open circuit that comes by. When it has none, `wants_open_circuit` is true for one sample.
    """

    def __init__(self, known: Knowledge) -> None:
        array = known.array
        self.wants_open_circuit = False
        self._known = known
        self._fast = FastCheck(array.v_oc * array.i_sc)
        self._drops = DropWatch(array.v_mp, array.i_mp)
        self._v_oc = VocCheck(array)
        self._no_amps = _NO_CURRENT * array.i_sc
        self._known_v_oc = known.v_oc
        self._last = Sample(-math.inf, 0.0, 0.0)
        self._open_circuit: Sample | None = None  # not yet judged
        self._period_s = 10 * SLOWEST_PERIOD_S
        self._raised_at = self._asked_at = -math.inf

    def watch(self, sample: Sample, centre_volts: float | None) -> Event | None:
        known, last, self._last = self._known, self._last, sample
        self.wants_open_circuit = False
        if known.v_oc != self._known_v_oc:
            # The machine opened the circuit, so this counts even if the ammeter has an offset.
            self._known_v_oc = known.v_oc
            self._note_open_circuit(last)
        if sample.amps < self._no_amps + 3 * known.noise_amps:
            self._note_open_circuit(sample)

        event = None
        self._period_s += 0.1 * (min(sample.t - last.t, 10 * SLOWEST_PERIOD_S) - self._period_s)
        if self._period_s < SLOWEST_PERIOD_S:
            event = self._check_fast(sample, centre_volts is not None)
        if centre_volts is None:
            self._drops.interrupt()
        elif plateau := self._drops.add(sample.t, sample.volts, sample.amps, known.shaded):
            event = self._check_slow(plateau) or event
        if event is None or sample.t - self._raised_at < _ONE_FAULT_S:
            return None
        self._raised_at = sample.t
        return event

    def _note_open_circuit(self, sample: Sample) -> None:
        earlier = self._open_circuit
        # The highest of a run, since a deep shadow lets almost no current through well below Voc.
        if earlier is None or sample.volts > earlier.volts or sample.t - earlier.t > FRESH_S / 3:
            self._open_circuit = sample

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
        drop = self._drops.drop
        if reading is None or reading.volts < plateau.volts or plateau.t - reading.t > FRESH_S:
            if drop and plateau.t - self._asked_at > FRESH_S:
                self.wants_open_circuit, self._asked_at = True, plateau.t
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

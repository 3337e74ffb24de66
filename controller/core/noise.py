"""The sensors' noise, estimated from the tracker's own samples."""

from collections import deque

from controller.core.messages import Sample
from controller.core.parts import Knowledge

FIRST_GUESS = 0.001  # of the rated Voc and Isc
_LEAST = 2e-5
_MEDIAN_PER_SIGMA = 2 * 0.6745  # for a sum of four readings


class NoiseMeter:
    """Over four samples, a - b - c + d cancels both the dither and a steady change of light.

    What is left is noise. Its running median ignores the odd cloud edge.
    """

    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._least_amps = _LEAST * known.array.i_sc
        self._least_volts = _LEAST * known.array.v_oc
        self._run: deque[Sample] = deque(maxlen=4)
        self._count = 0

    def interrupt(self) -> None:
        """The voltage did something other than dither."""
        self._run.clear()

    def add(self, sample: Sample) -> None:
        self._run.append(sample)
        if len(self._run) < 4:
            return
        a, b, c, d = self._run
        known = self._known
        self._count += 1
        nudge = 1.01 + 3 / (self._count + 8)  # learn quickly at first
        amps = abs(a.amps - b.amps - c.amps + d.amps) / _MEDIAN_PER_SIGMA
        volts = abs(a.volts - b.volts - c.volts + d.volts) / _MEDIAN_PER_SIGMA
        known.noise_amps = max(
            known.noise_amps * nudge ** (1 if amps > known.noise_amps else -1), self._least_amps
        )
        known.noise_volts = max(
            known.noise_volts * nudge ** (1 if volts > known.noise_volts else -1), self._least_volts
        )

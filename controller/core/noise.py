"""The sensors' noise and the rate at which the irradiance changes, from the tracker's own samples."""

import math
from collections import deque

from controller.core.messages import Sample
from controller.core.parts import Estimates

_LEAST = 2e-5  # of the rated Voc and Isc
_MEDIAN_PER_SIGMA = 2 * 0.6745  # for a sum of four readings
_SIGMA_PER_COUNT = 12**-0.5  # the error of rounding
_RATE_MEMORY = 0.3  # the weight of the latest change of light


class _Resolution:
    """The smallest change that a reading has shown. Rounded readings repeat, which looks like no noise."""

    def __init__(self, rating: float) -> None:
        self._least = _LEAST * rating
        self._smallest = math.inf
        self._repeats = False

    def add(self, *changes: float) -> None:
        for change in map(abs, changes):
            if change < 1e-6 * self._least:
                self._repeats = True
            elif change < self._smallest:
                self._smallest = change

    @property
    def sigma(self) -> float:
        rounded = self._repeats and self._smallest < math.inf
        return max(_SIGMA_PER_COUNT * self._smallest if rounded else 0.0, self._least)


class NoiseMeter:
    """Over four samples, a - b - c + d cancels both the dither and a steady change of light.

    What is left is noise. Its running median ignores the odd cloud edge.
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._amps = _Resolution(estimates.array.i_sc)
        self._volts = _Resolution(estimates.array.v_oc)
        self._run: deque[Sample] = deque(maxlen=4)
        self._count = 0

    def interrupt(self) -> None:
        """The voltage did something other than dither."""
        self._run.clear()

    def rounding(self, sample: Sample) -> float:
        """The error that rounding puts on this reading's power, as a share. No averaging removes it."""
        if sample.amps <= 0 or sample.volts <= 0:
            return 0.0
        return math.hypot(self._amps.sigma / sample.amps, self._volts.sigma / sample.volts)

    def add(self, sample: Sample) -> None:
        self._run.append(sample)
        if len(self._run) < 4:
            return
        a, b, c, d = self._run
        estimates = self._estimates
        self._count += 1
        nudge = 1.01 + 3 / (self._count + 8)  # learn quickly at first
        amps, volts = a.amps - b.amps - c.amps + d.amps, a.volts - b.volts - c.volts + d.volts
        self._amps.add(amps, d.amps - c.amps, d.amps - b.amps)
        self._volts.add(volts, d.volts - c.volts, d.volts - b.volts)
        estimates.noise_amps = max(_toward_median(estimates.noise_amps, amps, nudge), self._amps.sigma)
        estimates.noise_volts = max(_toward_median(estimates.noise_volts, volts, nudge), self._volts.sigma)
        if d.amps > estimates.noise_amps and d.volts > estimates.noise_volts:
            noise = estimates.noise_amps / d.amps + estimates.noise_volts / d.volts
            change = max(abs(1 - b.watts / d.watts) - 3 * noise, 0.0) / 2
            estimates.irradiance_rate += _RATE_MEMORY * (min(change, 1.0) - estimates.irradiance_rate)


def _toward_median(sigma: float, residue: float, nudge: float) -> float:
    return sigma * nudge if abs(residue) > _MEDIAN_PER_SIGMA * sigma else sigma / nudge

"""Incremental conductance: finds the nearest peak, and stays on it.

At the peak dI/dV = -I/V, so the slope 1 + (V/I) dI/dV is zero there, +1 far to the left, and steeply
negative to the right. The voltage dithers either side of a centre. Second differences over three samples
give dI/dV free of any steady change in the light, and are summed until the slope stands out of the noise.
"""

import math
from collections import deque

from controller.core.messages import Sample
from controller.core.noise import NoiseMeter
from controller.core.parts import Estimates

# Steps and dither are shares of the voltage.
NEWTON_GAIN = 0.05  # the step for each unit of slope that lands on a typical peak
FIRST_REACH, LONGEST_REACH = 0.01, 0.04  # shade makes cliffs, so steps lengthen only while they keep climbing
LEAST_DITHER, MOST_DITHER = 0.003, 0.02  # a wider one finds the slope sooner, and loses 10 times its square
DITHER_PER_ROOT_JITTER = 0.08  # balances that loss against the loss of standing off the peak
DITHER_PER_ROUNDING = 3.0  # so that the dither shows in a coarse meter's steps
FIRST_JITTER, LEAST_JITTER = 0.002, 1e-6  # the least keeps the weights finite where there is no noise
JITTER_MEMORY = 0.1  # the weight of the latest sample
GROWTH = 1.5  # of the reach while steps keep climbing, and of a dither that does not show
# Shares of the dither that show in the volts: too little to find a slope, and enough to narrow it again.
HARDLY_FOLLOWS, FOLLOWS_WELL = 0.25, 0.7
MOST_WIDENING, NARROWING = 5.0, 0.9
FOLLOWING_SAMPLES = 6  # to judge that by
LOWEST_VOLTS, NO_AMPS = 0.01, 0.001  # of the rated Voc and Isc
PEAK_PER_V_OC = 0.85  # where to go on from, after asking for more than Voc
SURE_SIGMAS = 3.5  # fewer follow a moving peak sooner, and take more false steps
SETTLED_SAMPLES = 8  # with no sure slope in this many, the centre is on the peak
# Variances of the slope at the centre. Larger ones follow a moving peak sooner, and noise too.
FIRST_VARIANCE, VARIANCE_PER_S = 0.3**2, 4e-4


class IncrementalConductance:
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._noise = NoiseMeter(estimates)
        self._lowest_volts = LOWEST_VOLTS * estimates.array.v_oc
        self._no_amps = NO_AMPS * estimates.array.i_sc
        self._recent: deque[tuple[float, Sample]] = deque(maxlen=3)  # what was asked, and what was read
        self._jitter = FIRST_JITTER  # of one reading of power, as a share: noise and unsteady light
        self._widening = 1.0  # of the dither, for an instrument that lags or has coarse steps
        self._rounding = 0.0
        self._side = 1.0
        self.floor_volts = 0.0
        self.start_at(0.0)

    def start_at(self, measured_volts: float) -> float:
        """Begin near another peak."""
        self.centre = max(measured_volts, self._lowest_volts, self.floor_volts)
        self._reach = FIRST_REACH
        self._last_step = 0.0
        self._variance = FIRST_VARIANCE  # how unsure the centre was before the present sums
        self._clear_sums()
        return self.resume()

    def resume(self) -> float:
        """Carry on after the voltage has been elsewhere."""
        self._recent.clear()
        self._last_watts_d2: float | None = None
        self._noise.interrupt()
        self._asked = self.centre
        return self._asked

    def step(self, sample: Sample) -> float:
        """Take the reading that answers the last voltage asked, and return the next."""
        no_current = sample.amps < max(self._no_amps, 3 * self._estimates.noise_amps)
        if no_current and sample.volts < (1 - MOST_DITHER) * self._asked:  # above open circuit
            return self.start_at(PEAK_PER_V_OC * sample.volts)
        self._noise.add(sample)
        self._rounding = self._noise.rounding(sample)
        self._recent.append((self._asked, sample))
        if len(self._recent) == 3:
            self._measure()
            if self._volts_sum > HARDLY_FOLLOWS * self._asked_sum:
                self._step_toward_peak()
            elif self._count >= FOLLOWING_SAMPLES:
                self._start_from_reading(sample)
        self._side = -self._side
        self._asked = self.centre * (1 + self._side * self._dither)
        return self._asked

    def _clear_sums(self) -> None:
        self._count = 0
        self._asked_sum = self._volts_sum = self._amps_sum = self._weight_sum = 0.0
        dither = max(DITHER_PER_ROOT_JITTER * math.sqrt(self._jitter), DITHER_PER_ROUNDING * self._rounding)
        self._dither = min(max(dither, LEAST_DITHER) * self._widening, MOST_DITHER)

    def _measure(self) -> None:
        """Add the latest second differences, d2, to the sums. Each is a share of its quantity."""
        (asked_a, a), (asked_b, b), (asked_c, c) = self._recent
        amps = max((a.amps + 2 * b.amps + c.amps) / 4, self._no_amps)
        asked_d2 = (asked_a - 2 * asked_b + asked_c) / self.centre
        volts_d2 = (a.volts - 2 * b.volts + c.volts) / self.centre
        amps_d2 = (a.amps - 2 * b.amps + c.amps) / amps
        # The dither cancels between one and the next. What is left of normal noise averages 1.6 sigmas.
        watts_d2, jitter = volts_d2 + amps_d2, self._jitter
        if self._last_watts_d2 is not None:
            left = min(abs(watts_d2 + self._last_watts_d2) / 1.6, 1.0)
            self._jitter += JITTER_MEMORY * (left - self._jitter)
            jitter = max(self._jitter, left / 2)
        self._last_watts_d2 = watts_d2
        self._variance = min(self._variance + VARIANCE_PER_S * (c.t - b.t), FIRST_VARIANCE)
        # Weighting by what was asked, which has no noise, keeps the voltmeter's noise from biasing the slope.
        # One taken at a cloud's edge counts for little.
        weight = asked_d2 / max(jitter, LEAST_JITTER) ** 2
        self._count += 1
        self._asked_sum += weight * asked_d2
        self._volts_sum += weight * volts_d2
        self._amps_sum += weight * amps_d2
        self._weight_sum += abs(weight)

    def _step_toward_peak(self) -> None:
        """Take a whole step once the slope is sure, and otherwise the share that a Kalman filter would."""
        if self._count == SETTLED_SAMPLES:
            self._narrow_dither()
        slope = 1 + self._amps_sum / self._volts_sum
        # In a run of second differences each reading counts four times, and those at the two ends less.
        error = 4 * math.sqrt(self._asked_sum * self._count / (self._count + 1.7)) / self._volts_sum
        error = math.hypot(error, self._rounding * self._weight_sum / self._volts_sum)
        if abs(slope) > SURE_SIGMAS * error:
            if slope * self._last_step < 0:  # over the top
                self._reach = max(abs(self._last_step), self._dither) / 2
            elif self._count > SETTLED_SAMPLES:  # it was on the top a moment ago, so that is not far
                self._reach = min(self._reach * GROWTH, 2 * FIRST_REACH)
            elif self._last_step:
                self._reach = min(self._reach * GROWTH, LONGEST_REACH)
            self._last_step = self._move(NEWTON_GAIN * slope)
            self._variance = min(math.hypot(error, slope / 2), math.sqrt(FIRST_VARIANCE)) ** 2
        elif self._count > SETTLED_SAMPLES and error < math.sqrt(self._variance):  # the sums now know better
            trust = self._variance / (self._variance + error**2)
            self._reach, self._last_step = min(self._reach, FIRST_REACH), 0.0
            self._variance *= 1 - trust
            self._move(NEWTON_GAIN * slope * trust)

    def _move(self, step: float) -> float:
        step = min(max(step, -self._reach), self._reach)
        self.centre = max(self.centre * (1 + step), self._lowest_volts, self.floor_volts)
        if abs(step) > self._dither:  # a second difference across such a step would mix two slopes
            latest = self._recent[-1]
            self.resume()
            self._recent.append(latest)
        self._clear_sums()
        return step

    def _narrow_dither(self) -> None:
        if self._volts_sum > FOLLOWS_WELL * self._asked_sum:
            self._widening = max(self._widening * NARROWING, 1.0)

    def _start_from_reading(self, sample: Sample) -> None:
        """The instrument does not follow the dither, so start from where it really is."""
        if not self._last_step:  # otherwise that step ran into the end of its reach
            self._widening = min(self._widening * GROWTH, MOST_WIDENING)
        self.start_at(sample.volts)

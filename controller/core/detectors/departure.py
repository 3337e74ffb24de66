"""The default detector: the operating point has left the place where the last search put it.

It measures how far, beyond what noise, flicker and the recent cloud account for. Whether that is worth
a search is for the search to weigh.
"""

import math
from collections import deque

from controller.core.messages import Sample
from controller.core.parts import Departures, Estimates
from controller.core.variability import GUST_S, SIGMAS

WINDOW_S = 1.5  # over which the change of power is measured
# A change of power is put down to cloud up to what this many windows of the recent sky would make.
WINDOWS_IN_SHADE, WINDOWS_IN_EVEN_LIGHT = 2.0, 20.0
MOST_BY_CLOUD = 0.3  # of the power. More would search less under cloud, and miss more shadows
GUSTS = 1.5  # the next swing may be this many times the flicker so far
LEAST_SHIFT = 0.02  # of the voltage: the tracker wanders less
SHIFT_PER_LOG_LIGHT = 0.02  # how far a cloud may move the peak's voltage
CLIMB_SAMPLES = 15  # a search leaves the last of the way to the tracker, and that is no departure
# A search can be trusted once a change has slowed to this share of its mean pace, or to this each second.
AT_REST, SLOW_PER_S = 0.3, 0.025


class Departure:
    """Writes `Estimates.departures`, and fires while there is one and the light has come to rest."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._cloudiness = 0.0  # the mean change of power over a window, as a share
        self._window: deque[Sample] = deque(maxlen=4096)
        self.reset()

    def reset(self) -> None:
        self._window.clear()
        self._samples = 0
        self._estimates.departures = Departures()

    def fires(self, sample: Sample, centre_volts: float) -> bool:
        estimates, window = self._estimates, self._window
        if sample.amps <= estimates.noise_amps or sample.volts <= estimates.noise_volts:
            return False
        if not window:
            self._highest_watts, self._first_amps = sample.watts, sample.amps
            self._cloudiness_before = self._cloudiness
        if self._samples < CLIMB_SAMPLES:
            self._first_volts, self._lowest_watts, self._lowest_amps = centre_volts, sample.watts, sample.amps
        self._samples += 1
        window.append(sample)
        if len(window) < 3:
            return False
        while len(window) > 3 and sample.t - window[1].t >= WINDOW_S:
            window.popleft()

        noise = SIGMAS * estimates.noise_share(sample)
        change = min(abs(1 - window[0].watts / sample.watts), 1.0)
        weight = min(estimates.period_s / GUST_S, 1.0)
        self._cloudiness += weight * (max(change - noise, 0.0) - self._cloudiness)
        estimates.departures = self._measure(centre_volts, noise)
        if not any(estimates.departures):
            return False
        return self._pace() < max(AT_REST * change / len(window), SLOW_PER_S * estimates.period_s) + noise / 2

    def _measure(self, centre_volts: float, noise: float) -> Departures:
        """The fall, rise and shift since the last search, each less what is usual."""
        estimates, now = self._estimates, self._window[-1]
        least_watts, most_watts = sorted((now.watts, self._window[-2].watts))  # either side of the dither
        watts = (least_watts + most_watts) / 2
        if watts > (1 - 2 * noise) * self._highest_watts:  # a fall must not pass for the sky that excuses it
            self._cloudiness_before = self._cloudiness
        self._highest_watts = max(self._highest_watts, watts)
        self._lowest_watts = min(self._lowest_watts, watts)
        self._lowest_amps = min(self._lowest_amps, now.amps)
        # A climb to higher voltage raises the power alone, and more light raises the current too.
        rise = 1 - max(self._lowest_watts / least_watts, self._lowest_amps / now.amps)
        windows = WINDOWS_IN_SHADE if estimates.shaded else WINDOWS_IN_EVEN_LIGHT
        by_cloud = min(windows * min(self._cloudiness, self._cloudiness_before), MOST_BY_CLOUD)
        usual = 2 * noise + GUSTS * estimates.flicker + by_cloud
        usual_shift = LEAST_SHIFT + noise + SHIFT_PER_LOG_LIGHT * abs(math.log(now.amps / self._first_amps))
        return Departures(
            fall=max(1 - most_watts / self._highest_watts - usual, 0.0),
            rise=max(rise - usual, 0.0) if estimates.shaded else 0.0,
            shift=max(abs(centre_volts / self._first_volts - 1) - usual_shift, 0.0),
        )

    def _pace(self) -> float:
        """The light's change in the last sample. Dither shows in at least one of these, but not in all."""
        before_last, last, now = self._window[-3], self._window[-2], self._window[-1]
        return min(
            abs(1 - last.watts / now.watts),
            abs(1 - last.amps / now.amps),
            abs(1 - before_last.watts / now.watts) / 2,
        )

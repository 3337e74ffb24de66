"""The default trigger: the operating point has left the place where the last search put it.

Shade shows as a fall in power that ends abruptly, as a peak whose voltage wanders, which a cloud's hardly
does, or as a deep, slow fall. Under a restless sky the falls must be deeper to count.
"""

import math
from collections import deque
from typing import NamedTuple

from controller.core.messages import Sample
from controller.core.parts import Estimates

WINDOW_S = 1.5
LONGEST_SUDDEN_S = 4.0
SLOW_FALL_EVERY_S = 45.0  # at most, in even light, where most are cloud
RESTLESS_MEMORY_S = 30.0
SHIFT_PER_LOG_LIGHT = 0.02  # how far a cloud may move the peak's voltage


class Fall(NamedTuple):
    """How deep a fall must be to count, as a share of the power."""

    in_calm: float
    per_restless: float
    in_any_sky: float

    def least(self, restless: float) -> float:
        return min(self.in_calm + self.per_restless * restless, self.in_any_sky)


SUDDEN_FALL = Fall(0.01, 6.0, 0.3)
# A slow fall, and a shift as a share of the voltage. Once there is shade, smaller signs count.
IN_EVEN_LIGHT = Fall(0.06, 40.0, 0.4), 0.025
IN_SHADE = Fall(0.05, 10.0, 0.5), 0.012


class Departure:
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._restless = 0.0  # the mean change of power over a window, as a share
        self._window: deque[Sample] = deque(maxlen=4096)
        self._high_watts = self._home_volts = self._home_amps = self._level_at = self._began_at = 0.0

    def fires(self, sample: Sample, centre_volts: float) -> bool:
        estimates, window = self._estimates, self._window
        if sample.amps <= estimates.noise_amps or sample.volts <= estimates.noise_volts:
            return False
        if not window:
            self._high_watts, self._began_at, self._level_at = sample.watts, sample.t, sample.t
            self._home_volts, self._home_amps = centre_volts, sample.amps
        window.append(sample)
        if len(window) < 3:
            return False
        while len(window) > 3 and sample.t - window[1].t >= WINDOW_S:
            window.popleft()

        noise = estimates.noise_amps / sample.amps + estimates.noise_volts / sample.volts
        sudden_fall = 1 - sample.watts / window[0].watts
        weight = min(estimates.period_s / RESTLESS_MEMORY_S, 1.0)
        self._restless += weight * (min(max(abs(sudden_fall) - 2 * noise, 0.0), 1.0) - self._restless)
        self._high_watts += 0.1 * max(sample.watts - self._high_watts, 0.0)

        if sudden_fall < SUDDEN_FALL.in_calm + 3 * noise:
            self._level_at = sample.t
        elif (
            sample.t - self._level_at < LONGEST_SUDDEN_S
            and sudden_fall > SUDDEN_FALL.least(self._restless) + 6 * noise
        ):
            # A search is sound only once the fall has run its course.
            return self._pace() < 0.3 * sudden_fall / len(window) + 2 * noise
        slow_fall, shift = IN_SHADE if estimates.shaded else IN_EVEN_LIGHT
        shift += SHIFT_PER_LOG_LIGHT * abs(math.log(sample.amps / self._home_amps)) + 3 * noise
        if abs(centre_volts - self._home_volts) > shift * self._home_volts:
            return True
        if not estimates.shaded and sample.t - self._began_at < SLOW_FALL_EVERY_S:
            return False
        fallen = 1 - sample.watts / self._high_watts > slow_fall.least(self._restless) + 6 * noise
        return fallen and self._pace() < 0.002 + noise

    def reset(self) -> None:
        self._window.clear()

    def _pace(self) -> float:
        """The light's change in the last sample. Dither shows in at least one of these, but not in all."""
        before_last, last, now = self._window[-3], self._window[-2], self._window[-1]
        return min(
            abs(1 - last.watts / now.watts),
            abs(1 - last.amps / now.amps),
            abs(1 - before_last.watts / now.watts) / 2,
        )

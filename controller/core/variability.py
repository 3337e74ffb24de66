"""How the power at the operating point varies: whether it flickers, and how long it has been steady."""

import math

from controller.core.messages import Sample
from controller.core.parts import Estimates

# Branches sway to and fro within this time, and a cloud's edge does not.
SWAY_S, SWAY_SAMPLES = 4.0, 6
GUST_S = 30.0  # flicker is remembered through a lull this long
STEADY_WITHIN = 0.015  # of the power. A hotspot scan can correct for a few times this
RECENT_S = 60.0
SIGMAS = 3.0


class VariabilityMeter:
    """Writes `flicker`, `steady_since` and `recent_amps` of the estimates, from the tracker's readings."""

    # The power within the present sway: its extremes, and its largest moves each way as shares.
    _highest: float
    _lowest: float
    _fall: float
    _rise: float

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._steady_watts = 0.0
        self.resume(-math.inf)

    def resume(self, t: float) -> None:
        """The voltage has been elsewhere, so a step in power from the last reading is not flicker."""
        self._last: Sample | None = None
        self._begin_sway(t)

    def start_at(self, peak: Sample) -> None:
        """Begin on a new local maximum."""
        self._estimates.recent_amps = peak.amps

    def forget_peak(self) -> None:
        """The tracker is about to leave its local maximum, so less current will not mean less light."""
        self._estimates.recent_amps = 0.0

    def add(self, sample: Sample) -> None:
        estimates, last, self._last = self._estimates, self._last, sample
        fading = 1 - min(estimates.period_s / RECENT_S, 0.5)
        estimates.recent_amps = max(estimates.recent_amps * fading, sample.amps)
        if last is None or (watts := (last.watts + sample.watts) / 2) <= 0:  # the mean cancels the dither
            return
        noise = SIGMAS * estimates.noise_share(sample)
        if abs(1 - self._steady_watts / watts) > STEADY_WITHIN + noise:
            self._steady_watts, estimates.steady_since = watts, sample.t
        self._highest, self._lowest = max(self._highest, watts), min(self._lowest, watts)
        self._fall = max(self._fall, 1 - watts / self._highest)
        self._rise = max(self._rise, 1 - self._lowest / watts)
        elapsed_s = sample.t - self._began_at
        if elapsed_s > max(SWAY_S, SWAY_SAMPLES * estimates.period_s):
            estimates.flicker *= math.exp(-elapsed_s / GUST_S)
            self._begin_sway(sample.t)
        estimates.flicker = max(estimates.flicker, min(self._fall, self._rise) - noise)

    def _begin_sway(self, t: float) -> None:
        self._began_at, self._highest, self._lowest = t, 0.0, math.inf
        self._fall = self._rise = 0.0

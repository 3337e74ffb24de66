"""What earlier searches found at the curve's two ends, and whether it can still be trusted.

The bounds are tight only where both ends are known, but reading either costs a whole period of power.
"""

import math

from controller.core.messages import Sample
from controller.core.parts import Estimates

LIGHT_KEEPS_PERIODS = 1200
EVEN_PEAK_AMPS = 0.92  # of Isc
MUCH_DIMMER, MUCH_BRIGHTER = 0.7, 1.3

VOC_KEEPS_S = 1200.0
VOC_MARGIN = 1.03  # for heat
VOLTS_PER_LOG_LIGHT = 0.05


class LightMemory:
    """The current near short circuit, which is the light on the brightest modules.

    More current at the operating point may mean more sun everywhere, so it raises this. Less may be a
    shadow that other modules escape, so only a new reading lowers it.
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._amps = self._peak_amps = 0.0
        self.read_at = -math.inf

    def keep(self, light_amps: float, peak: Sample) -> None:
        self._amps, self._peak_amps = light_amps, peak.amps

    def forget(self) -> None:
        self._peak_amps = 0.0

    def recall(self, here: Sample, was_even: bool, wide: bool) -> float | None:
        """None if it should be read again."""
        if self._peak_amps <= 0:
            return None
        stale = here.t - self.read_at > LIGHT_KEEPS_PERIODS * self._estimates.period_s
        if was_even:
            lately_amps = max(self._estimates.recent_amps, here.amps) / EVEN_PEAK_AMPS
            return None if stale and lately_amps < MUCH_DIMMER * self._amps else max(lately_amps, self._amps)
        gain = max(here.amps / self._peak_amps, 1.0)
        return None if wide and (stale or gain > MUCH_BRIGHTER) else self._amps * gain


class VocMemory:
    """When `Estimates.v_oc` was read, and in what light."""

    def __init__(self, estimates: Estimates, read_at: float) -> None:
        self._estimates = estimates
        self._read_at = read_at
        self._light_amps = 0.0

    def is_stale(self, t: float) -> bool:
        return t - self._read_at > VOC_KEEPS_S

    def most_volts(self, light_amps: float) -> float:
        light_amps = max(light_amps, self._estimates.noise_amps)
        self._light_amps = self._light_amps or light_amps
        return VOC_MARGIN * self._estimates.v_oc * (1 + volts_gained(self._light_amps, light_amps))


def volts_gained(amps_before: float, amps_now: float) -> float:
    """The most that more light can have raised the voltage, as a share."""
    return VOLTS_PER_LOG_LIGHT * math.log(amps_now / amps_before) if amps_now > amps_before > 0 else 0.0

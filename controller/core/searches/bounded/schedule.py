"""When to look again under shade, and how widely.

A shadow that creeps or lifts may give no sign at the operating point. Looking costs energy, and so does
waiting on the wrong hill. The first falls with the interval and the second grows with it, so the best
interval goes with the square root of a search's cost. That suits slow instruments and tight limits too.
"""

import math

from controller.core.messages import Sample

WIDE_S_PER_ROOT_LOST_S = 60.0
NEAR_S_PER_ROOT_PERIOD_S = 12.0
LEAST_LOST_PERIODS = 0.8
EVEN_LIGHT_S, LIKELY_EVEN_S = 900.0, 300.0

WIDE_AFTER_CHANGE = 0.2  # of the power since the last wide search
SOONER, LATER = 0.4, 1.3
FIRST_WAIT, LONGEST_WAIT = 1.5, 4.0  # in wide intervals


class Schedule:
    """A soft edge makes a ripple of small hills beside the peak, which a near search follows cheaply."""

    def __init__(self) -> None:
        self._last_wide: Sample | None = None
        self._wide_every_s = 0.0
        self._again_s: float | None = None

    def wide_is_due(self, here: Sample) -> bool:
        wide = self._last_wide
        if wide is None or here.t - wide.t > self._wide_every_s:
            return True
        return abs(here.watts - wide.watts) > WIDE_AFTER_CHANGE * wide.watts

    def distrust(self) -> None:
        """Make the next search a wide one."""
        self._last_wide = None

    def after_even_light(self, proven: bool) -> float:
        self._again_s = self._last_wide = None
        return EVEN_LIGHT_S if proven else LIKELY_EVEN_S

    def after_wide_search(self, best: Sample, lost_s: float, period_s: float) -> None:
        self._last_wide = best
        self._wide_every_s = WIDE_S_PER_ROOT_LOST_S * math.sqrt(max(lost_s, LEAST_LOST_PERIODS * period_s))

    def after_shade(self, start: Sample, best: Sample, period_s: float) -> float:
        """Seconds until the next search: fewer while searches keep finding a better hill."""
        if self._again_s is None:
            self._again_s = FIRST_WAIT * self._wide_every_s
        elif best.watts > 1.015 * start.watts and abs(best.volts - start.volts) > 0.02 * start.volts:
            self._again_s *= SOONER
        else:
            self._again_s *= LATER
        soonest_s = NEAR_S_PER_ROOT_PERIOD_S * math.sqrt(period_s)
        self._again_s = max(min(self._again_s, LONGEST_WAIT * self._wide_every_s), soonest_s)
        return self._again_s

"""The slow check's second half: did Voc fall with the operating voltage?

A shaded group still gives nearly all of its voltage at open circuit. A shorted one gives none.
"""

import math
from typing import NamedTuple

from controller.core.settings import ArraySettings
from controller.core.short_circuit.voltage_drop import VOLTS_PER_LOG_LIGHT, Drop, SteadyPoint, heating_share

SMALLEST_STEP = 0.03  # of Voc. Less would see smaller faults, and mistake warming for them
_EVEN_WITHIN = 0.06  # in even light, the operating voltage and Voc are this near their usual ratio
# The share of its Voc that a group can lose in a shadow. This is for 0.2 % of the light.
_SHADOW_LOSS = 0.25
FRESH_S = 30.0  # a reading at open circuit is judged only if a steady point follows this soon


class _Reference(NamedTuple):
    t: float
    volts: float
    level: float  # Voc at full sun, over the rated Voc
    per_peak_level: float  # that, over the level of the operating voltage
    suns: float


class VocStep(NamedTuple):
    earlier_volts: float
    volts: float
    lost_share: float  # that light and heat do not explain


class VocCheck:
    def __init__(self, array: ArraySettings) -> None:
        self._v_oc, self._i_mp = array.v_oc, array.i_mp
        self._reference: _Reference | None = None

    def judge(self, read_at: float, volts: float, now: SteadyPoint, drop: Drop | None) -> VocStep | None:
        """Compare a reading at open circuit with the one before. `now` is the first steady point after it."""
        suns = now.amps / self._i_mp
        level = volts / self._v_oc / (1 + VOLTS_PER_LOG_LIGHT * math.log(suns))
        old = self._reference
        even = not now.shaded and abs(now.level / level - 1) < _EVEN_WITHIN
        # In uneven light the current understates the light, so assume the brightest.
        safe_level = level if even else min(level, volts / self._v_oc)
        self._reference = _Reference(read_at, volts, safe_level, min(safe_level / now.level, 1.0), suns)
        if not old or not drop:
            return None
        # The operating voltage before the drop is our thermometer. Failing that, allow for the time passed.
        by_peak = min(old.level, old.per_peak_level * now.level / (1 - drop.share))
        expected = max(by_peak, old.level * (1 - heating_share(read_at - old.t)))
        # A dip in the light just as Voc was read leaves the operating voltage alone.
        lost = 1 - max(level, old.per_peak_level * now.level) / expected
        bypassed_share = max(1 - now.level / level, 0.0)
        uncertainty = _SHADOW_LOSS * bypassed_share + VOLTS_PER_LOG_LIGHT / 2 * abs(math.log(suns / old.suns))
        return VocStep(old.volts, volts, lost) if lost > SMALLEST_STEP + uncertainty else None

"""Where the samples so far leave room for a higher peak.

Current never rises with voltage, so right of a sample it is at most that sample's. Nor can it change in no
volts at all: left of a sample, each further amp costs the cells voltage, as the diode law says. The two
bound the power in every gap between samples, whatever the shade.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

from controller.core.messages import Sample
from controller.core.searches.shape import highest
from controller.core.settings import ArraySettings

KNEE_TRUST = 0.8  # real knees may be sharper than the datasheet's
WORTH = 0.005  # a gap must promise this much more power
NARROWEST = 0.025  # of the voltage: the tracker can finish what is narrower

# How far into the stretch that could win to probe. The near end costs least, but a climb needs long strides.
SKIP_SHARE, CLIMB_SHARE = 0.1, 0.4
CLIFF_STRIDE = 0.08  # of the voltage: past a knee, power can halve within this
TREAD_FLAT_WITHIN = 1.05


@dataclass
class Ends:
    """What is known of the curve's ends. Probes tighten it."""

    most_amps: float
    most_volts: float
    least_volts: float = 0.0


@dataclass(frozen=True)
class Gap:
    left: Sample
    right: Sample
    most_watts: float
    most_volts: float  # where that bound is reached


class GapFinder:
    def __init__(self, array: ArraySettings) -> None:
        module = array.module.fitted()
        self._diode_share = KNEE_TRUST * module.thermal_volts / array.module.v_oc
        self._share_per_amp = KNEE_TRUST * module.resistance_series / array.module.v_oc / array.strings

    def next_volts(
        self, samples: Sequence[Sample], ends: Ends, start_volts: float, within: float
    ) -> float | None:
        """Where to probe, no further than the share `within` from the best. None: no gap can beat it."""
        best = highest(samples)
        target_watts = (1 + WORTH) * best.watts
        gaps = [
            gap
            for gap in self._gaps(samples, ends)
            if gap.most_watts > target_watts
            and gap.most_volts > best.volts * (1 - within)
            and target_watts / gap.left.amps < best.volts * (1 + within)
        ]
        if not gaps:
            return None
        gap = max(gaps, key=attrgetter("most_watts"))
        left, right = gap.left, gap.right
        first_volts = max(target_watts / max(left.amps, right.amps), left.volts)  # nothing lower can win
        if left.watts < 0.97 * target_watts:
            volts = first_volts + SKIP_SHARE * (gap.most_volts - first_volts)
        else:
            volts = first_volts + CLIMB_SHARE * (gap.most_volts - first_volts)
            if left.volts == start_volts or not _on_a_tread(left, samples):
                volts = min(volts, left.volts * (1 + CLIFF_STRIDE))
        margin = NARROWEST * right.volts / 2
        return min(max(volts, left.volts + margin), right.volts - margin)

    def _gaps(self, samples: Sequence[Sample], ends: Ends) -> list[Gap]:
        most_amps = max(ends.most_amps, *(sample.amps for sample in samples))
        points = [Sample(0.0, 0.0, most_amps), *samples, Sample(0.0, ends.most_volts, 0.0)]
        return [
            self._bound(left, right, most_amps)
            for left, right in pairwise(points)
            if right.volts - left.volts > NARROWEST * right.volts
            and ends.least_volts < right.volts <= ends.most_volts
            and left.amps > 0
        ]

    def _bound(self, left: Sample, right: Sample, most_amps: float) -> Gap:
        def volts_share(amps: float) -> float:
            """The most of Voc that cells keep at this current: (Voc + a ln(1 - I/Isc) - I Rs) / Voc."""
            spare = max(1 - amps / most_amps, 0.02)
            return max(1 + self._diode_share * math.log(spare) - self._share_per_amp * amps, 0.5)

        amps = max(
            min(left.amps, 0.95 * most_amps), right.amps
        )  # nearer Isc, the knee costs more than it gains
        volts = right.volts * volts_share(amps) / volts_share(right.amps)
        return Gap(left, right, volts * amps, volts)


def _on_a_tread(sample: Sample, samples: Sequence[Sample]) -> bool:
    lower = [other for other in samples if other.volts < sample.volts]
    return not lower or lower[-1].amps < TREAD_FLAT_WITHIN * sample.amps

"""Where the samples so far leave room for a higher peak.

Current never rises with voltage, so right of a sample it is at most that sample's. Left of a sample, the
diode law says how much voltage each further amp costs. Together they bound the power in every gap between
samples, whatever the shade.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

from controller.core.messages import Sample
from controller.core.searches.bounded.survey import Survey
from controller.core.settings import ArraySettings

BRIGHTEST = 1.1  # of the rated Isc: what bypassed groups may be receiving, unless more has been read
KNEE_TRUST = 0.8  # real knees may be sharper than the datasheet's
PEAK_AMPS = 0.93  # of Isc: beyond this, a knee costs more voltage than it gains current
WORTH = 0.005  # a gap must promise this much more power
# Shares of the voltage.
NARROWEST = 0.025  # the tracker can finish what is narrower
LEAST_STRIDE = 0.08  # on a long string, nearer local maxima differ too little to tell apart

# How far into the stretch that could win to probe. The near end costs least, but a climb needs long strides.
SKIP_SHARE, CLIMB_SHARE = 0.1, 0.55


@dataclass(frozen=True)
class Gap:
    """The stretch of curve between two neighbouring samples, and the most power that it could hold."""

    left: Sample
    right: Sample
    most_watts: float
    most_volts: float  # where that bound is reached


class GapFinder:
    """Chooses the voltage to probe next."""

    def __init__(self, array: ArraySettings) -> None:
        module = array.module.fitted()
        self._diode_share = KNEE_TRUST * module.thermal_volts / array.module.v_oc
        self._share_per_amp = KNEE_TRUST * module.resistance_series / array.module.v_oc / array.strings
        self._brightest_amps = BRIGHTEST * array.i_sc
        self._group_volts = array.v_mp / array.groups

    def stride_volts(self, volts: float) -> float:
        """The volts from one local maximum to the next, which has one more or one fewer group bypassed."""
        return max(self._group_volts, LEAST_STRIDE * volts)

    def neighbour_volts(self, survey: Survey, side: int) -> float | None:
        """Where the next local maximum above (1) or below (-1) the best would be. None if it cannot win."""
        best = survey.best
        volts = best.volts + side * self.stride_volts(best.volts)
        least_volts = max(best.watts / max(self._brightest_amps, best.amps / PEAK_AMPS), survey.least_volts)
        return volts if least_volts < volts < (1 - LEAST_STRIDE) * survey.most_volts else None

    def on_one_peak(self, volts: float, other_volts: float) -> bool:
        """Whether they are so near that the tracker would climb from one to the other."""
        return abs(volts - other_volts) < (LEAST_STRIDE - NARROWEST / 2) * max(volts, other_volts)

    def next_volts(
        self, survey: Survey, from_volts: float, to_volts: float, worth: float = WORTH
    ) -> float | None:
        """Where to probe between two voltages. None: no gap there can beat the best by the share `worth`."""
        best = survey.best
        target_watts = (1 + worth) * best.watts
        gaps = [
            gap
            for gap in self._gaps(survey)
            if gap.most_watts > target_watts
            and from_volts <= gap.left.volts < to_volts
            and not (best in (gap.left, gap.right) and self.on_one_peak(gap.left.volts, gap.right.volts))
        ]
        if not gaps:
            return None
        gap = max(gaps, key=attrgetter("most_watts"))
        left, right = gap.left, gap.right
        first_volts = max(target_watts / max(left.amps, right.amps), left.volts)  # nothing lower can win
        if first_volts > (1 + NARROWEST + worth) * left.volts:
            volts = first_volts + SKIP_SHARE * min(gap.most_volts - first_volts, first_volts)
        else:
            volts = first_volts + CLIMB_SHARE * (gap.most_volts - first_volts)
            on_a_knee = left.amps < PEAK_AMPS * survey.samples[0].amps or left.volts == survey.start.volts
            if on_a_knee:  # past it, power can halve within a stride
                volts = min(volts, left.volts + self.stride_volts(left.volts))
        margin = NARROWEST * right.volts / 2
        return min(max(volts, left.volts + margin), right.volts - margin)

    def _gaps(self, survey: Survey) -> list[Gap]:
        i_sc = max(sample.amps for sample in survey.samples) / PEAK_AMPS
        ends = Sample(0.0, 0.0, max(self._brightest_amps, i_sc)), Sample(0.0, survey.most_volts, 0.0)
        return [
            self._bound(left, right, max(i_sc, left.amps))
            for left, right in pairwise([ends[0], *survey.samples, ends[1]])
            if right.volts - left.volts > NARROWEST * right.volts
            and survey.least_volts < right.volts <= survey.most_volts
            and left.amps > 0
        ]

    def _bound(self, left: Sample, right: Sample, i_sc: float) -> Gap:
        def volts_share(amps: float) -> float:
            """The most of Voc that cells keep at this current: (Voc + a ln(1 - I/Isc) - I Rs) / Voc."""
            share = 1 + self._diode_share * math.log(1 - amps / i_sc) - self._share_per_amp * amps
            return max(share, 0.5)  # no cell's peak lies lower

        amps = max(min(left.amps, PEAK_AMPS * i_sc), right.amps)
        volts = right.volts * volts_share(amps) / volts_share(right.amps)
        return Gap(left, right, volts * amps, volts)

"""The samples of one search, and where they leave room for a higher peak.

Current never rises with voltage, so right of a sample it is at most that sample's. Nor can it fall in no
volts at all: left of a sample, each further amp costs the cells voltage, as the diode law says. The two
bound the power in every gap between samples, whatever the shade.

Changing light would break both, so the survey keeps returning to its best point, the anchor, and scales
every sample to the light of the latest visit.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

from controller.core.messages import Sample
from controller.core.parts import Knowledge, Probes
from controller.core.searches.shape import has_step, highest

KNEE_TRUST = 0.7  # real knees may be sharper than the datasheet's
WORTH = 0.005  # a gap must promise this much more power
NARROWEST = 0.025  # of the voltage: the tracker can finish what is narrower
CLIMB_PLACE = 0.4
SKIP_PLACE = 0.03
DRIFT_BETWEEN_ANCHORS = 0.01
MOST_PROBES_BETWEEN_ANCHORS = 8
VOC_MARGIN = 1.03


@dataclass(frozen=True)
class Gap:
    left: Sample
    right: Sample
    most_watts: float
    most_volts: float  # where that bound is reached


class Survey:
    def __init__(self, known: Knowledge, here: Sample) -> None:
        array, module = known.array, known.array.module.fitted()
        self._known = known
        self._diode_share = KNEE_TRUST * module.thermal_volts / array.module.v_oc
        self._share_per_amp = KNEE_TRUST * module.resistance_series / array.module.v_oc / array.strings
        self.most_amps = math.inf
        self._least_volts = 0.0
        self._most_volts = max(VOC_MARGIN * known.v_oc, here.volts)
        self.samples = [here]
        self._readings = [here]
        self._anchor = here
        self._drift = known.unrest  # of the light, as a share for each sample
        self._worst_drift = 0.0
        self._since_anchor = 0

    @property
    def best(self) -> Sample:
        return highest(self.samples)

    @property
    def lost_s(self) -> float:
        """What the probes cost, in seconds of peak power."""
        watts = max(self.best.watts, 1e-9)
        return sum((b.t - a.t) * max(1 - b.watts / watts, 0.0) for a, b in pairwise(self._readings))

    def probe(self, volts: float) -> Probes[Sample]:
        sample = yield volts
        self._readings.append(sample)
        self.samples = sorted([*self.samples, sample], key=attrgetter("volts"))
        # A reading far from what was asked marks the end of what can be reached.
        reach_volts = 0.02 * self._known.array.v_oc
        if sample.volts > volts + reach_volts:
            self._least_volts = sample.volts
        elif sample.volts < volts - reach_volts or sample.amps < 3 * self._known.noise_amps:
            self._most_volts = self._known.v_oc = sample.volts
        self._since_anchor += 1
        if self._since_anchor * self._drift > DRIFT_BETWEEN_ANCHORS:
            yield from self._revisit_anchor()
        return sample

    def finish(self) -> Probes[None]:
        if self._since_anchor:
            self._anchor = self.best
            yield from self._revisit_anchor()

    def shaded(self) -> bool | None:
        best, known = self.best, self._known
        doubt_amps = 4 * known.noise_amps + 2 * self._worst_drift * self.samples[0].amps
        if has_step(self.samples, doubt_amps) or best.amps + doubt_amps < 0.8 * self.samples[0].amps:
            return True
        if best.volts < 0.66 * max(s.volts for s in self.samples):
            return True
        even = best.amps > 0.86 * self.samples[0].amps - doubt_amps and best.volts > 0.72 * self._most_volts
        return False if even else None

    def next_volts(self) -> float | None:
        """Where to look next, or None once no gap can beat the best sample."""
        target_watts = (1 + WORTH) * self.best.watts
        gaps = [gap for gap in self._gaps() if gap.most_watts > target_watts]
        if not gaps:
            return None
        gap = max(gaps, key=attrgetter("most_watts"))
        # Nothing below this voltage can win, and a probe just there costs least.
        first_volts = max(target_watts / max(gap.left.amps, gap.right.amps), gap.left.volts)
        climbing = gap.left.watts > 0.97 * target_watts
        volts = first_volts + (CLIMB_PLACE if climbing else SKIP_PLACE) * (gap.most_volts - first_volts)
        margin = NARROWEST * gap.right.volts / 2
        return min(max(volts, gap.left.volts + margin), gap.right.volts - margin)

    def _revisit_anchor(self) -> Probes[None]:
        before = self._anchor
        now = yield before.volts
        self._readings.append(now)
        noise_amps = 3 * self._known.noise_amps
        gain = 1.0
        if min(before.amps, now.amps) > 3 * noise_amps and now.t > before.t:
            # Near the peak, power is blind to a small miss in the voltage, where current is not.
            gain = min(now.watts / before.watts, now.amps / before.amps, key=lambda ratio: abs(ratio - 1))
        drift = abs(gain - 1)
        self._worst_drift = max(self._worst_drift, drift)
        self._drift = max(drift / (self._since_anchor + 1), self._drift / 2)
        self._since_anchor = 0

        def in_present_light(sample: Sample) -> Sample:
            share = (now.t - sample.t) / (now.t - before.t) if sample.t > before.t else 1.0
            return Sample(now.t, sample.volts, sample.amps * gain**share)

        self.samples = [in_present_light(sample) for sample in self.samples]
        self.most_amps *= gain
        self._anchor = self.best

    def _gaps(self) -> list[Gap]:
        most_amps = max(self.most_amps, *(sample.amps for sample in self.samples))
        ends = [Sample(0.0, 0.0, most_amps), *self.samples, Sample(0.0, self._most_volts, 0.0)]
        return [
            self._bound(left, right, most_amps)
            for left, right in pairwise(ends)
            if right.volts - left.volts > NARROWEST * right.volts
            and self._least_volts < right.volts <= self._most_volts
            and left.amps > 0
        ]

    def _bound(self, left: Sample, right: Sample, most_amps: float) -> Gap:
        def volts_share(amps: float) -> float:
            """The most of their open-circuit voltage that cells can keep at this current."""
            spare = max(1 - amps / most_amps, 0.02)
            return max(1 + self._diode_share * math.log(spare) - self._share_per_amp * amps, 0.5)

        amps = max(min(left.amps, 0.95 * most_amps), right.amps)
        volts = right.volts * volts_share(amps) / volts_share(right.amps)
        return Gap(left, right, volts * amps, volts)

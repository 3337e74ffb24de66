"""The samples of one search, all brought to the same light.

Changing light would break the bounds between samples. So the survey keeps returning to its best point, the
anchor, as often as the light needs, and scales every sample to the light of the latest visit.
"""

from itertools import pairwise
from operator import attrgetter

from controller.core.messages import Sample
from controller.core.parts import Estimates, Probes
from controller.core.searches.bounded.gaps import Ends
from controller.core.searches.shape import highest

DRIFT_BETWEEN_ANCHORS = 0.015
LIGHT_MARGIN = 1.04
NEW_ANCHOR_GAIN = 1.02
OUT_OF_REACH = 0.02  # of the rated Voc, between a reading and what was asked


class Survey:
    def __init__(self, estimates: Estimates, start: Sample, ends: Ends) -> None:
        self.start = start
        self.began_at = start.t
        self.samples = [start]  # by rising voltage
        self.ends = ends
        self.worst_drift = 0.0  # of the light between two visits to the anchor, as a share
        self._estimates = estimates
        self._readings = [start]
        self._anchor = start
        self._drift_per_probe = estimates.irradiance_rate
        self._since_anchor = 0
        self._below_ceiling = 1.0

    @property
    def best(self) -> Sample:
        return highest(self.samples)

    @property
    def lost_s(self) -> float:
        """What the probes cost, in seconds of peak power."""
        watts = max(self.best.watts, 1e-9)
        return sum((b.t - a.t) * min(max(1 - b.watts / watts, 0.0), 1.0) for a, b in pairwise(self._readings))

    @property
    def light_amps(self) -> float:
        """The current near short circuit, read or remembered."""
        return self.ends.most_amps / LIGHT_MARGIN

    @light_amps.setter
    def light_amps(self, amps: float) -> None:
        self.ends.most_amps = LIGHT_MARGIN * amps

    @property
    def peak_has_all_the_light(self) -> bool:
        """If not, the light may have dimmed on some modules only."""
        return self.best.amps > 0.85 * self.light_amps

    @property
    def doubt_amps(self) -> float:
        """How far noise and changing light may have moved a sample."""
        return 4 * self._estimates.noise_amps + 2 * self.worst_drift * self.samples[0].amps

    def probe(self, volts: float | None) -> Probes[Sample]:
        sample = yield volts
        self._readings.append(sample)
        self.samples = sorted([*self.samples, sample], key=attrgetter("volts"))
        slack_volts = OUT_OF_REACH * self._estimates.array.v_oc
        if volts is None or sample.volts < volts - slack_volts:
            self.ends.most_volts = sample.volts
        elif sample.volts > volts + slack_volts:
            self.ends.least_volts = sample.volts

        self._since_anchor += 1
        if sample.watts > NEW_ANCHOR_GAIN * self._anchor.watts:  # going back now would cost too much
            self._anchor, self._since_anchor = sample, 0
        elif self._since_anchor * self._drift_per_probe > DRIFT_BETWEEN_ANCHORS:
            yield from self._revisit_anchor()
        return sample

    def recheck_start(self) -> Probes[None]:
        again = yield self.start.volts
        self._readings.append(again)
        self._since_anchor += 1
        self.worst_drift = max(self.worst_drift, abs(self._light_gain(self.start, again) - 1))

    def finish(self) -> Probes[None]:
        """End on the best point, which also shows whether the light held still."""
        self._anchor = self.best
        yield from self._revisit_anchor()

    def _light_gain(self, before: Sample, now: Sample) -> float:
        if min(before.amps, now.amps) <= 9 * self._estimates.noise_amps or min(before.volts, now.volts) <= 0:
            return 1.0
        # A small miss in voltage moves the current on a knee, and the power on a tread. Light moves both.
        return min(now.watts / before.watts, now.amps / before.amps, key=lambda ratio: abs(ratio - 1))

    def _revisit_anchor(self) -> Probes[None]:
        before = self._anchor
        now = yield before.volts
        self._readings.append(now)
        gain = self._light_gain(before, now)
        self.worst_drift = max(self.worst_drift, abs(gain - 1))
        self._drift_per_probe = abs(gain - 1) / (self._since_anchor + 1)
        self._since_anchor = 0

        def in_present_light(sample: Sample) -> Sample:
            share = (now.t - sample.t) / (now.t - before.t) if sample.t > before.t else 1.0
            return Sample(now.t, sample.volts, sample.amps * gain**share)

        self.samples = [in_present_light(sample) for sample in self.samples]
        self.start = in_present_light(self.start)
        # A fall at the anchor may be a shadow that other modules escape, so only a net rise counts.
        self.ends.most_amps *= max(gain * self._below_ceiling, 1.0)
        self._below_ceiling = min(gain * self._below_ceiling, 1.0)
        self._anchor = self.best

"""The samples of one search, all brought to the same light.

Changing light would break the bounds between samples. So the survey keeps returning to its best point, the
anchor, as often as the light needs, and scales every sample to the light of the latest visit.
"""

from operator import attrgetter

from controller.core.messages import Sample
from controller.core.parts import Estimates, Probes
from controller.core.searches.shape import highest
from controller.core.variability import SIGMAS

DRIFT_BETWEEN_ANCHORS = 0.015  # less spends more probes on the anchor, and more misranks close peaks
OUT_OF_REACH = 0.02  # of the rated Voc, between a reading and what was asked


class Survey:
    def __init__(
        self, estimates: Estimates, start: Sample, most_volts: float, drift_per_probe: float
    ) -> None:
        self.start = start
        self.samples = [start]  # by rising voltage
        self.least_volts, self.most_volts = 0.0, most_volts  # what is in reach. Probes tighten it
        self.worst_drift = 0.0  # of the light between two visits to the anchor, as a share
        self.lost_s = 0.0  # what the probes cost, in seconds of the power at the start
        self._estimates = estimates
        self._anchor, self._t = start, start.t
        self._drift_per_probe = drift_per_probe
        self._since_anchor = 0

    @property
    def best(self) -> Sample:
        return highest(self.samples)

    @property
    def gain(self) -> float:
        """The share of the best power that the start lacks."""
        best_watts = self.best.watts
        return min(1 - self.start.watts / best_watts, 1.0) if best_watts > 0 else 0.0

    @property
    def uncertainty_amps(self) -> float:
        """How far noise and changing light may have moved one sample against another."""
        return 2 * (SIGMAS * self._estimates.noise_amps + self.worst_drift * self.samples[0].amps)

    def probe(self, volts: float | None) -> Probes[Sample]:
        """Add a sample at `volts`, and return to the anchor if the light may have drifted too far."""
        sample = yield from self._read(volts)
        self.samples = sorted([*self.samples, sample], key=attrgetter("volts"))
        slack_volts = OUT_OF_REACH * self._estimates.array.v_oc
        if volts is None or sample.volts < volts - slack_volts:
            self.most_volts = sample.volts
        elif sample.volts > volts + slack_volts:
            self.least_volts = sample.volts

        self._since_anchor += 1
        if sample.watts > (1 + DRIFT_BETWEEN_ANCHORS) * self._anchor.watts:  # going back would cost too much
            self._anchor, self._since_anchor = sample, 0
        elif self._since_anchor * self._drift_per_probe > DRIFT_BETWEEN_ANCHORS:
            yield from self._revisit_anchor()
        return sample

    def recheck_start(self) -> Probes[None]:
        """Read the starting voltage again, and count any change there as drift."""
        again = yield from self._read(self.start.volts)
        self._since_anchor += 1
        self.worst_drift = max(self.worst_drift, abs(self._light_gain(self.start, again) - 1))

    def finish(self) -> Probes[None]:
        """End on the best point, which also shows whether the light held still."""
        self._anchor = self.best
        yield from self._revisit_anchor()

    def _read(self, volts: float | None) -> Probes[Sample]:
        sample = yield volts
        if max(sample.watts, 0.0) < self.start.watts:
            self.lost_s += (sample.t - self._t) * min(1 - sample.watts / self.start.watts, 1.0)
        self._t = sample.t
        return sample

    def _light_gain(self, before: Sample, now: Sample) -> float:
        """The factor by which the irradiance changed between two readings at one voltage."""
        if SIGMAS**2 * max(map(self._estimates.noise_share, (before, now))) >= 1:  # too dim to tell
            return 1.0
        # A small miss in voltage moves the current on a knee, and the power on a plateau. Light moves both.
        return min(now.watts / before.watts, now.amps / before.amps, key=lambda ratio: abs(ratio - 1))

    def _revisit_anchor(self) -> Probes[None]:
        before = self._anchor
        now = yield from self._read(before.volts)
        gain = self._light_gain(before, now)
        self.worst_drift = max(self.worst_drift, abs(gain - 1))
        self._drift_per_probe = abs(gain - 1) / (self._since_anchor + 1)
        self._since_anchor = 0

        def in_present_light(sample: Sample) -> Sample:
            share = (now.t - sample.t) / (now.t - before.t) if sample.t > before.t else 1.0
            return Sample(now.t, sample.volts, sample.amps * gain**share)

        self.samples = [in_present_light(sample) for sample in self.samples]
        self.start = in_present_light(self.start)
        self._anchor = self.best

"""The default search: probe only where a higher peak could still hide.

The bounds of a `Survey` rule most of the curve out unseen. They are tight only if the light on the brightest
modules is known, so that is remembered from one search to the next.
"""

import math

from controller.core.messages import Sample
from controller.core.parts import Knowledge, Peak, Probes
from controller.core.searches.survey import Survey

MOST_PROBES = 30
DRIFT_BETWEEN_ANCHORS = 0.01
MOST_PROBES_BETWEEN_ANCHORS = 6

LIGHT_PROBE = 0.08  # of Voc: low enough that every shaded group is bypassed
LIGHT_MARGIN = 1.04
LIGHT_KEEPS_S = 120.0
EVEN_PEAK_AMPS = 0.92  # of the short-circuit current

CLOUD_SHIFT = 0.03  # a cloud moves the peak's voltage by less than this
LEAST_CLOUD = 0.06

AGAIN_S_PER_ROOT_LOSS = 50.0
LEAST_AGAIN_S = 4.0
AGAIN_EVEN_S = 900.0
MOST_PATIENCE = 8.0
PATIENCE_GROWTH = 1.4


class BoundedSearch:
    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._last: Sample | None = None  # the last peak
        self._even = False
        self._light_amps = 0.0  # near short circuit, at the time of the last peak
        self._light_read_at = -math.inf
        self._patience = 1.0

    def confirm(self, here: Sample) -> Probes[bool]:
        """One cheap probe tells a cloud over an evenly lit array."""
        known = self._known
        fall = 1 - here.amps / known.recent_amps if known.recent_amps > 0 else 0.0
        moved = abs(here.volts - known.recent_volts) > CLOUD_SHIFT * here.volts
        if not self._even or moved or fall < LEAST_CLOUD:
            return True
        # Left of here, even the old light could not beat the present power.
        left = yield here.volts * (1 - fall) * EVEN_PEAK_AMPS
        back = yield here.volts
        spare = 0.2 * fall + 4 * known.noise_amps / max(back.amps, known.noise_amps)
        if 2 * left.amps * EVEN_PEAK_AMPS > (here.amps + back.amps) * (1 + min(spare, 0.08)):
            return True
        return False

    def run(self, here: Sample) -> Probes[Peak]:
        known = self._known
        survey = Survey(known, here)
        light_amps = self._remembered_light(here)
        read_light = light_amps is None
        if light_amps is None:
            light_amps = (yield from survey.probe(LIGHT_PROBE * known.v_oc)).amps
            self._light_read_at = here.t
        survey.most_amps = LIGHT_MARGIN * light_amps + 3 * known.noise_amps
        for _ in range(MOST_PROBES):
            volts = survey.next_volts()
            if volts is None:
                break
            sample = yield from survey.probe(volts)
            if sample.amps > survey.most_amps and not read_light:
                read_light, self._light_read_at = True, here.t
                yield from survey.probe(LIGHT_PROBE * known.v_oc)
                survey.most_amps = LIGHT_MARGIN * survey.samples[0].amps + 3 * known.noise_amps
        yield from survey.finish()

        best, shaded = survey.best, survey.shaded()
        self._light_amps = (survey.most_amps - 3 * known.noise_amps) / LIGHT_MARGIN
        self._even = shaded is False
        again_in_s = self._again_in_s(best, survey.lost_s)
        self._last = best
        return Peak(best, shaded, again_in_s)

    def _remembered_light(self, here: Sample) -> float | None:
        known, last = self._known, self._last
        if last is None or known.recent_amps <= 0 or last.amps <= 0:
            return None
        if self._even:
            return max(known.recent_amps, here.amps) / EVEN_PEAK_AMPS
        if here.t - self._light_read_at > LIGHT_KEEPS_S:
            return None
        # More current here may mean more sun everywhere. Less may be shade, so it proves nothing.
        gain = max(here.amps / last.amps, 1.0)
        return self._light_amps * gain if gain < 1.3 else None

    def _again_in_s(self, best: Sample, lost_s: float) -> float:
        """A shadow that creeps or lifts may give no sign, so look again, the sooner the cheaper it is."""
        if self._even:
            self._patience = 1.0
            return AGAIN_EVEN_S
        last = self._last
        still = last and abs(best.volts / last.volts - 1) < 0.01 and abs(best.amps / last.amps - 1) < 0.01
        self._patience = min(self._patience * PATIENCE_GROWTH, MOST_PATIENCE) if still else 1.0
        return self._patience * max(AGAIN_S_PER_ROOT_LOSS * math.sqrt(max(lost_s, 0.0)), LEAST_AGAIN_S)

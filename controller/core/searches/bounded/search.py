"""The bounded search itself, and what it remembers from one run to the next.

The bounds are tight only where the curve's two ends are known. Reading either end costs a whole period of
power, so both are remembered for as long as they can be trusted.
"""

import math

from controller.core.messages import Sample
from controller.core.parts import Knowledge, Peak, Probes
from controller.core.searches.bounded.gaps import Ends, GapFinder
from controller.core.searches.bounded.schedule import Schedule
from controller.core.searches.bounded.survey import Survey
from controller.core.searches.bounded.verdict import Verdict, shows_shade

MOST_PROBES = 30
NEAR = 0.15  # of the voltage: the reach of a search that is not wide
SPOILT_DRIFT, SPOILT_AGAIN_PERIODS = 0.08, 10

LIGHT_PROBE = 0.04  # of Voc: low enough that the shaded groups are bypassed
LIGHT_KEEPS_PERIODS = 1200
EVEN_PEAK_AMPS = 0.92  # of Isc

VOC_MARGIN = 1.03
VOC_PER_LOG_LIGHT = 0.05
VOC_KEEPS_S = 1200.0


class BoundedSearch:
    _last: Sample | None  # the last peak
    _even: bool  # the light was even then
    _even_peak: Sample | None  # the last one where that was beyond doubt

    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._gaps = GapFinder(known.array)
        self._forget(0.0)

    def confirm(self, here: Sample) -> Probes[bool]:
        """One more reading rules out a glitch. Telling cloud from shade is left to the search itself,
        whose bounds close after a few cheap probes in even light."""
        known = self._known
        again = yield here.volts
        if min(here.amps, again.amps) > 0:
            change = max(abs(again.amps - here.amps) - 4 * known.noise_amps, 0.0) / again.amps
            known.unrest = min(change, known.unrest)
        return not (again.amps > 1.1 * here.amps and again.amps > 0.98 * known.recent_amps)

    def run(self, here: Sample) -> Probes[Peak]:
        known = self._known
        if not known.recent_amps:
            self._forget(here.t)
        wide = self._schedule.wide_is_due(here)
        survey = Survey(known, here, Ends(math.inf, known.v_oc))
        light_amps = self._remembered_light(here, wide)
        if light_amps is None:
            yield from self._read_light(survey)
        else:
            survey.light_amps = light_amps
        yield from self._bound_voltage(survey, wide)
        yield from self._close_gaps(survey, math.inf if wide else NEAR)
        if self._light_is_in_doubt(survey):
            yield from self._read_light(survey)
            yield from self._close_gaps(survey, math.inf)
        # Light that changed unseen can mimic slight shade, but not a much higher peak.
        if not known.shaded and survey.best.watts < 1.4 * survey.start.watts and shows_shade(survey):
            yield from survey.recheck_start()
        yield from survey.finish()

        best = survey.best
        if survey.worst_drift > SPOILT_DRIFT + 20 * known.unrest:  # perhaps a shadow fell meanwhile
            self._last, self._even = None, False
            self._schedule.distrust()
            return Peak(best, None, SPOILT_AGAIN_PERIODS * known.period_s)
        shaded = self._verdict.judge(survey, wide, self._even_peak if self._even else None)
        self._last, self._even = best, shaded is False
        self._light_amps = survey.light_amps
        if self._even:
            proven = best.amps > 0.85 * survey.light_amps  # else the light may not have dimmed everywhere
            if proven or self._even_peak is None:
                self._even_peak = best
            return Peak(best, shaded, self._schedule.after_even_light(proven))
        if wide:
            self._schedule.after_wide_search(best, survey.lost_s, known.period_s)
        return Peak(best, shaded, self._schedule.after_shade(survey.start, best, known.period_s))

    def _forget(self, t: float) -> None:
        """Start afresh, just after a reading at open circuit."""
        self._schedule = Schedule()
        self._verdict = Verdict(self._known)
        self._last = self._even_peak = None
        self._even = False
        self._light_amps = 0.0  # near short circuit, at the time of the last peak
        self._light_read_at = -math.inf
        self._v_oc_read_at, self._v_oc_light_amps = t, 0.0

    def _close_gaps(self, survey: Survey, within: float) -> Probes[None]:
        while len(survey.samples) <= MOST_PROBES:
            volts = self._gaps.next_volts(survey.samples, survey.ends, survey.start.volts, within)
            if volts is None:
                return
            yield from survey.probe(volts)

    def _remembered_light(self, here: Sample, wide: bool) -> float | None:
        known, last = self._known, self._last
        if last is None or last.amps <= 0:
            return None
        # More current here may mean more sun everywhere. Less may be shade, so it proves nothing.
        stale = here.t - self._light_read_at > LIGHT_KEEPS_PERIODS * known.period_s
        if self._even:
            lately_amps = max(known.recent_amps, here.amps) / EVEN_PEAK_AMPS
            return (
                None if stale and lately_amps < 0.7 * self._light_amps else max(lately_amps, self._light_amps)
            )
        gain = max(here.amps / last.amps, 1.0)
        return None if wide and (stale or gain > 1.3) else self._light_amps * gain

    def _read_light(self, survey: Survey) -> Probes[None]:
        self._light_read_at = (yield from survey.probe(LIGHT_PROBE * self._known.v_oc)).t
        survey.light_amps = survey.samples[0].amps + 3 * self._known.noise_amps

    def _light_is_in_doubt(self, survey: Survey) -> bool:
        if survey.samples[0].volts < 3 * LIGHT_PROBE * self._known.v_oc or survey.ends.least_volts:
            return False
        if survey.samples[0].amps > survey.ends.most_amps + 3 * self._known.noise_amps:
            return True
        # A shadow over most of a string looks like a cloud, but for a peak at a higher voltage.
        last, best = self._even_peak, survey.best
        if not self._even or last is None or min(last.amps, best.amps) <= 0:
            return False
        by_light = VOC_PER_LOG_LIGHT * max(math.log(best.amps / last.amps), 0.0)
        return best.volts > (1.02 + by_light) * last.volts and not shows_shade(survey)

    def _bound_voltage(self, survey: Survey, wide: bool) -> Probes[None]:
        """Voc moves slowly with heat, and with the logarithm of the light."""
        light_amps = max(survey.ends.most_amps, self._known.noise_amps)
        if wide and survey.start.t - self._v_oc_read_at > VOC_KEEPS_S:
            self._v_oc_read_at, self._v_oc_light_amps = (yield from survey.probe(None)).t, light_amps
            return
        self._v_oc_light_amps = self._v_oc_light_amps or light_amps
        brighter = VOC_PER_LOG_LIGHT * max(math.log(light_amps / self._v_oc_light_amps), 0.0)
        survey.ends.most_volts = VOC_MARGIN * max(self._known.v_oc * (1 + brighter), survey.start.volts)

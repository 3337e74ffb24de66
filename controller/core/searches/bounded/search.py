"""The bounded search: fix the curve's two ends, close the gaps between them, and judge the light."""

import math

from controller.core.messages import Sample
from controller.core.parts import Estimates, Peak, Probes
from controller.core.searches.bounded.gaps import Ends, GapFinder
from controller.core.searches.bounded.memory import VOC_MARGIN, LightMemory, VocMemory
from controller.core.searches.bounded.schedule import Schedule
from controller.core.searches.bounded.shade import ShadeJudge, shows_shade
from controller.core.searches.bounded.survey import Survey

MOST_PROBES = 30
NEAR = 0.15  # of the voltage: the reach of a search that is not wide
LIGHT_PROBE = 0.04  # of Voc: low enough that the shaded groups are bypassed
ABRUPT_UNREST = 0.01
BEYOND_DRIFT = 1.4  # light that changes unseen can mimic slight shade, but not a peak this much higher
SPOILT_DRIFT, SPOILT_PER_UNREST, SPOILT_AGAIN_PERIODS = 0.08, 20.0, 10


class BoundedSearch:
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._gaps = GapFinder(estimates.array)
        self._start_afresh(0.0)

    def confirm(self, here: Sample) -> Probes[bool]:
        """One more reading rules out a glitch, and shows whether the light has come to rest.

        Telling cloud from shade is left to the search, whose bounds close after a few probes in even light.
        """
        estimates = self._estimates
        again = yield here.volts
        if min(here.amps, again.amps) > 0:
            unrest = max(abs(again.amps - here.amps) - 4 * estimates.noise_amps, 0.0) / again.amps
            self._stopped_abruptly = estimates.irradiance_rate > ABRUPT_UNREST + 5 * unrest
            estimates.irradiance_rate = min(unrest, estimates.irradiance_rate)
        recovered = again.amps > 1.1 * here.amps and again.amps > 0.98 * estimates.recent_amps
        return not recovered

    def run(self, here: Sample) -> Probes[Peak]:
        estimates = self._estimates
        if not estimates.recent_amps:  # nothing has been tracked since open circuit
            self._start_afresh(here.t)
        wide = self._schedule.wide_is_due(here)
        survey = Survey(estimates, here, Ends(math.inf, estimates.v_oc))
        yield from self._fix_ends(survey, wide)
        yield from self._close_gaps(survey, math.inf if wide else NEAR)
        if self._light_is_in_doubt(survey):
            yield from self._read_light(survey)
            yield from self._close_gaps(survey, math.inf)
        if (
            not estimates.shaded
            and survey.best.watts < BEYOND_DRIFT * survey.start.watts
            and shows_shade(survey)
        ):
            yield from survey.recheck_start()
        yield from survey.finish()
        return self._conclude(survey, wide)

    def _start_afresh(self, t: float) -> None:
        self._light, self._v_oc = LightMemory(self._estimates), VocMemory(self._estimates, t)
        self._judge = ShadeJudge(self._estimates)
        self._schedule = Schedule()
        self._stopped_abruptly = False

    def _fix_ends(self, survey: Survey, wide: bool) -> Probes[None]:
        here = survey.start
        light_amps = self._light.recall(here, self._judge.even, wide)
        if light_amps is None:
            yield from self._read_light(survey)
        else:
            survey.light_amps = light_amps
        if wide and self._v_oc.is_stale(here.t):
            self._v_oc = VocMemory(self._estimates, (yield from survey.probe(None)).t)
        survey.ends.most_volts = max(self._v_oc.most_volts(survey.light_amps), VOC_MARGIN * here.volts)

    def _read_light(self, survey: Survey) -> Probes[None]:
        self._light.read_at = (yield from survey.probe(LIGHT_PROBE * self._estimates.v_oc)).t
        survey.light_amps = survey.samples[0].amps + 3 * self._estimates.noise_amps

    def _close_gaps(self, survey: Survey, within: float) -> Probes[None]:
        asked = math.nan
        while len(survey.samples) <= MOST_PROBES:
            volts = self._gaps.next_volts(survey.samples, survey.ends, survey.start.volts, within)
            # The same request twice means that the instrument cannot hit so narrow a gap.
            if volts is None or math.isclose(volts, asked, rel_tol=0.003):
                return
            asked = volts
            yield from survey.probe(volts)

    def _light_is_in_doubt(self, survey: Survey) -> bool:
        if self._light.read_at >= survey.began_at or survey.ends.least_volts:
            return False
        if survey.samples[0].amps > survey.ends.most_amps + 3 * self._estimates.noise_amps:
            return True
        return self._judge.may_hide_shade(survey, self._stopped_abruptly)

    def _conclude(self, survey: Survey, wide: bool) -> Peak:
        estimates, best, schedule = self._estimates, survey.best, self._schedule
        self._stopped_abruptly = False
        if (
            survey.worst_drift > SPOILT_DRIFT + SPOILT_PER_UNREST * estimates.irradiance_rate
        ):  # a shadow may have fallen
            self._light.forget()
            self._judge.even = False
            schedule.distrust()
            return Peak(best, None, SPOILT_AGAIN_PERIODS * estimates.period_s)
        self._light.keep(survey.light_amps, best)
        shaded = self._judge.judge(survey, wide)
        if self._judge.even:
            return Peak(best, shaded, schedule.after_even_light(survey.peak_has_all_the_light))
        if wide:
            schedule.after_wide_search(best, survey.lost_s, estimates.period_s)
        return Peak(best, shaded, schedule.after_shade(survey.start, best, estimates.period_s))

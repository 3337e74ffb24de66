"""Whether a search's few samples show uneven light."""

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.searches.bounded.memory import volts_gained
from controller.core.searches.bounded.survey import Survey
from controller.core.searches.shape import has_step

# Even light puts the peak above the first share of Isc and of Voc, and never below the second.
EVEN_AMPS, UNEVEN_AMPS = 0.86, 0.8
EVEN_VOLTS, UNEVEN_VOLTS = 0.73, 0.66
LOW_PEAK_VOLTS = 0.8  # of Voc: a shaded peak below this has groups bypassed
# Shares of the last even peak's voltage and current.
BYPASS_DROP = 0.05  # heat cannot take this much between two searches
SHADED_RISE = 0.02
CAVED_IN_AMPS = 0.75
PROOF_KEEPS_S = 1200.0


class ShadeJudge:
    def __init__(self, estimates: Estimates) -> None:
        self.even = False  # at the last search
        self._estimates = estimates
        self._even_peak: Sample | None = None  # the last one where that was beyond doubt
        self._low_peak: Sample | None = None  # where a few bypassed groups were last proven

    def judge(self, survey: Survey, wide: bool) -> bool | None:
        """True for shade, False for even light, and None if in doubt."""
        shaded = self._weigh(survey, wide)
        self.even = shaded is False
        if self.even and (survey.peak_has_all_the_light or self._even_peak is None):
            self._even_peak = survey.best
        return shaded

    def may_hide_shade(self, survey: Survey, stopped_abruptly: bool) -> bool:
        """A shadow over most of a string looks like a cloud, but for its sharp end or a higher voltage."""
        before, best = self._even_peak, survey.best
        if not self.even or before is None or shows_shade(survey):
            return False
        risen = best.volts > (1 + SHADED_RISE + volts_gained(before.amps, best.amps)) * before.volts
        return risen or (stopped_abruptly and best.amps < UNEVEN_AMPS * survey.light_amps)

    def _weigh(self, survey: Survey, wide: bool) -> bool | None:
        estimates, best = self._estimates, survey.best
        # Known shade is cleared only against the light that bypassed groups would let through.
        light_amps = survey.light_amps if estimates.shaded else survey.samples[0].amps
        full_current = best.amps > EVEN_AMPS * light_amps - survey.doubt_amps
        if shows_shade(survey) or self._groups_were_bypassed(survey):
            self._low_peak = best if full_current and best.volts < LOW_PEAK_VOLTS * estimates.v_oc else None
            return True
        # With few groups bypassed the hill looks like that of even light, so wait for the voltage to return.
        low = self._low_peak
        if low and best.t - low.t < PROOF_KEEPS_S and best.volts < (1 + BYPASS_DROP / 2) * low.volts:
            return None
        return False if wide and full_current and best.volts > EVEN_VOLTS * estimates.v_oc else None

    def _groups_were_bypassed(self, survey: Survey) -> bool:
        """In the same light, the peak is now lower in voltage, and the old one has caved in."""
        before, best = self._even_peak, survey.best
        if not self.even or before is None:
            return False
        if best.amps < EVEN_AMPS * before.amps or best.volts > (1 - BYPASS_DROP) * before.volts:
            return False
        old_hill = (s for s in survey.samples if best.volts < s.volts < (1 + BYPASS_DROP / 2) * before.volts)
        return any(sample.amps + survey.doubt_amps < CAVED_IN_AMPS * best.amps for sample in old_hill)


def shows_shade(survey: Survey) -> bool:
    best, samples = survey.best, survey.samples
    if has_step(samples, survey.doubt_amps):
        return True
    if not survey.ends.least_volts < best.volts < survey.ends.most_volts:
        return False  # the true peak may be out of reach
    low_current = best.amps + survey.doubt_amps < UNEVEN_AMPS * samples[0].amps
    return low_current or best.volts < UNEVEN_VOLTS * samples[-1].volts

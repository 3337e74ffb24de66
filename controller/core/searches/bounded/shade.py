"""Whether a search's few samples show uneven light."""

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.searches.bounded.survey import Survey
from controller.core.searches.shape import has_step

# Even light puts the peak above the first share of Isc and of Voc, and never below the second.
EVEN_AMPS, UNEVEN_AMPS = 0.86, 0.8
EVEN_VOLTS, UNEVEN_VOLTS = 0.73, 0.66
LOW_PEAK_VOLTS = 0.8  # of Voc: a shaded peak below this has groups bypassed
BYPASSED_SHIFT = 0.05  # of the peak's voltage: heat cannot take this much between two searches
FALLEN_AMPS = 0.75  # of the new peak's current, at the old peak
DIMMEST = 0.05  # of the rated Isc. In less light the shunt straightens the curve, which looks like shade
PROOF_KEEPS_S = 1200.0  # longer raises fewer events under broken cloud, and announces even light later


class ShadeJudge:
    """Decides between shade and even light, from this search and what earlier ones proved."""

    def __init__(self, estimates: Estimates) -> None:
        self.even = False  # at the last search that could tell
        self._estimates = estimates
        self._even_peak: Sample | None = None
        self._brightest: Sample | None = None  # the highest current among recent proofs of shade
        self._low_peak: Sample | None = None  # where a few bypassed groups were last proven

    def judge(self, survey: Survey, whole: bool) -> bool | None:
        """True for shade, False for even light, None if in doubt. `whole`: no region is left unsearched."""
        best, lowest = survey.best, survey.samples[0]
        if lowest.amps < DIMMEST * self._estimates.array.i_sc:
            self.even = self.even or (whole and not shows_shade(survey))
            return None
        if shows_shade(survey) or self._groups_were_bypassed(survey):
            is_low = _has_full_current(survey) and best.volts < LOW_PEAK_VOLTS * self._estimates.v_oc
            self.even, self._even_peak, self._low_peak = False, None, best if is_low else None
            proof = self._proof(best.t)
            self._brightest = proof if proof and proof.amps > lowest.amps else lowest
            return True
        if whole and self._looks_even(survey):
            self.even, self._even_peak, self._brightest = True, best, None
            return False
        return None

    def needs_isc_probe(self, survey: Survey, whole: bool, fall: float) -> bool:
        """Whether to probe near short circuit. Until then, a shadow on most of a string looks like cloud."""
        if survey.least_volts or shows_shade(survey):
            return False
        if self._estimates.shaded:
            return whole and self._looks_even(survey) and not self._proof(survey.best.t)
        return fall > 1 - UNEVEN_AMPS

    def _proof(self, t: float) -> Sample | None:
        return self._brightest if self._brightest and t - self._brightest.t < PROOF_KEEPS_S else None

    def _looks_even(self, survey: Survey) -> bool:
        best, low, proof = survey.best, self._low_peak, self._proof(survey.best.t)
        if proof and survey.samples[0].amps < EVEN_AMPS * proof.amps:  # a shadow comes back with the beam
            return False
        # With few groups bypassed the peak looks like that of even light, so wait for the voltage to return.
        if low and proof and best.volts < (1 + BYPASSED_SHIFT / 2) * low.volts:
            return False
        return _has_full_current(survey) and best.volts > EVEN_VOLTS * self._estimates.v_oc

    def _groups_were_bypassed(self, survey: Survey) -> bool:
        """In the same light, the peak is now lower in voltage, and the current at the old one has fallen."""
        before, best = self._even_peak, survey.best
        if (
            not before
            or best.amps < EVEN_AMPS * before.amps
            or best.volts > (1 - BYPASSED_SHIFT) * before.volts
        ):
            return False
        old_peak = (
            s for s in survey.samples if best.volts < s.volts < (1 + BYPASSED_SHIFT / 2) * before.volts
        )
        return any(sample.amps + survey.uncertainty_amps < FALLEN_AMPS * best.amps for sample in old_peak)


def shows_shade(survey: Survey) -> bool:
    """Whether the samples have a step, or a peak too far from Isc or Voc for even light."""
    best, samples = survey.best, survey.samples
    if has_step(samples, survey.uncertainty_amps):
        return True
    if not survey.least_volts < best.volts < survey.most_volts:
        return False  # the true peak may be out of reach
    low_current = best.amps + survey.uncertainty_amps < UNEVEN_AMPS * samples[0].amps
    return low_current or best.volts < UNEVEN_VOLTS * samples[-1].volts


def _has_full_current(survey: Survey) -> bool:
    return survey.best.amps > EVEN_AMPS * survey.samples[0].amps - survey.uncertainty_amps

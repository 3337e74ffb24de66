"""Whether a search's few samples show uneven light."""

from controller.core.messages import Sample
from controller.core.parts import Knowledge
from controller.core.searches.bounded.survey import Survey
from controller.core.searches.shape import has_step

# Even light puts the peak above the first share of Isc and of Voc, and never below the second.
EVEN_AMPS, UNEVEN_AMPS = 0.86, 0.8
EVEN_VOLTS, UNEVEN_VOLTS = 0.73, 0.66
BYPASS_DROP = 0.05  # of the peak's voltage: heat cannot take this much between two searches
PROOF_KEEPS_S = 1200.0


class Verdict:
    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._low_peak: Sample | None = None  # where a few bypassed groups were last proven

    def judge(self, survey: Survey, wide: bool, even_peak: Sample | None) -> bool | None:
        """True for shade, None if in doubt. `even_peak` is the last peak, if the light was even then."""
        best = survey.best
        # Known shade is cleared only against the light that bypassed groups would let through.
        light_amps = survey.light_amps if self._known.shaded else survey.samples[0].amps
        full_current = best.amps > EVEN_AMPS * light_amps - survey.doubt_amps
        if shows_shade(survey) or (even_peak and _groups_were_bypassed(survey, even_peak)):
            self._low_peak = best if full_current and best.volts < 0.8 * self._known.v_oc else None
            return True
        # With few groups bypassed the hill looks like that of even light, so wait for the voltage to return.
        low = self._low_peak
        if low and best.t - low.t < PROOF_KEEPS_S and best.volts < (1 + BYPASS_DROP / 2) * low.volts:
            return None
        return False if wide and full_current and best.volts > EVEN_VOLTS * self._known.v_oc else None


def shows_shade(survey: Survey) -> bool:
    best, samples = survey.best, survey.samples
    if has_step(samples, survey.doubt_amps):
        return True
    if not survey.ends.least_volts < best.volts < survey.ends.most_volts:
        return False  # the true peak may be out of reach
    low_current = best.amps + survey.doubt_amps < UNEVEN_AMPS * samples[0].amps
    return low_current or best.volts < UNEVEN_VOLTS * samples[-1].volts


def _groups_were_bypassed(survey: Survey, even_peak: Sample) -> bool:
    """In the same light, the peak is now lower in voltage, and the old one has caved in."""
    best = survey.best
    if best.amps < 0.85 * even_peak.amps or best.volts > (1 - BYPASS_DROP) * even_peak.volts:
        return False
    return any(
        best.volts < sample.volts < 1.03 * even_peak.volts
        and sample.amps + survey.doubt_amps < 0.75 * best.amps
        for sample in survey.samples
    )

"""The search of Krstić, Tasić and Denić: measure a few points, fit the shading pattern, go to its peak."""

import numpy as np

from controller.core.messages import Sample
from controller.core.parts import Estimates, Peak, Probes, Search
from controller.core.searches.shape import DRIFT_MARGIN, MOST_DRIFT, NOISE_SIGMAS, has_step, highest
from pvmodel.curve import Curve
from pvmodel.pattern_fit import PatternFit

FEW_POINTS, MANY_POINTS = 10, 20  # two of the paper's four counts
FEW_GROUPS = 4  # a string with no more bypass-diode groups than this needs only the few points
# The swarm gets a round for each this much of the period, which is some twenty times what one takes.
SECONDS_PER_ROUND = 0.02
MOST_ROUNDS_A_STEP = 5

SETTLE_S = 1.5  # the longest wait for steady light
STEADY_S, STEADY_WITHIN = 0.15, 0.005  # steady: for this long, within this share of the current
SAME_PEAK = 0.02  # two peaks within this share of each other's voltage, or power, count as one
RIVAL_SHARE = 0.96  # of the fit's highest power. Lower trusts the fit less, and costs more probes
MOST_RIVALS = 3
# Not in the paper: a shadow that creeps or lifts makes no jump, so look again on a timer.
AGAIN_SHADED_S, AGAIN_CLEAR_S = 120.0, 900.0


class PatternFitSearch(Search):
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._model = estimates.array.model()
        self._found: Sample | None = None

    def confirm(self, here: Sample) -> Probes[bool]:
        """Let the shadow finish falling, because the fit takes the light as still."""
        found, deadline = self._found, here.t + SETTLE_S
        volts = found.volts if found else here.volts
        steady_since = here = yield volts
        while here.t < deadline and here.t - steady_since.t < STEADY_S:
            here = yield volts
            if (
                abs(here.amps - steady_since.amps)
                > STEADY_WITHIN * here.amps + 3 * self._estimates.noise_amps
            ):
                steady_since = here
        # If the last peak is as it was, the jump was the tracker's own, over a sharp knee.
        return found is None or abs(here.watts - found.watts) > SAME_PEAK * found.watts

    def run(self, here: Sample) -> Probes[Peak]:
        self._found = None
        peak = yield from self._search()
        self._found = peak.best
        return peak

    def _search(self) -> Probes[Peak]:
        samples = yield from self._measure()
        best = highest(samples)
        noise_amps = NOISE_SIGMAS * self._estimates.noise_amps
        if best.amps < noise_amps or best.volts <= 0:
            return Peak(best, None, AGAIN_SHADED_S)

        points = Curve.from_points([s.volts for s in samples], [s.amps for s in samples])
        fit = PatternFit(points, self._model)
        held = yield best.volts
        drift_amps = abs(held.amps - best.amps)
        while not fit.swarm.done:
            fit.swarm.fly(min(max(int(self._estimates.period_s / SECONDS_PER_ROUND), 1), MOST_ROUNDS_A_STEP))
            held = yield best.volts

        # The paper trusts the fit. It cannot rank peaks 1 % apart, so we measure the close rivals.
        tops = [held]
        for volts in _rival_peaks(fit.curve()):
            tops.append((yield volts))
        drift_amps = max(drift_amps, abs(held.amps - best.amps))
        if drift_amps > MOST_DRIFT * best.amps + noise_amps:
            return Peak(highest(tops), None, AGAIN_SHADED_S if self._estimates.shaded else AGAIN_CLEAR_S)
        shaded = has_step(samples, DRIFT_MARGIN * drift_amps + noise_amps)
        return Peak(highest(tops), shaded, AGAIN_SHADED_S if shaded else AGAIN_CLEAR_S)

    def _measure(self) -> Probes[list[Sample]]:
        """Read Voc, then evenly spaced points below it (equation 20)."""
        count = FEW_POINTS if self._model.groups <= FEW_GROUPS else MANY_POINTS
        samples = [(yield None)]
        for index in range(count, 0, -1):
            samples.append((yield samples[0].volts * index / (count + 1)))
        return samples


def _rival_peaks(curve: Curve) -> list[float]:
    """The voltages of the highest peaks, from the lowest voltage up."""
    watts = curve.watts
    tops = np.flatnonzero((watts[1:-1] > watts[:-2]) & (watts[1:-1] >= watts[2:])) + 1
    rivals: list[float] = []
    for top in tops[np.argsort(-watts[tops])]:
        volts = float(curve.volts[top])
        if watts[top] >= RIVAL_SHARE * watts.max() and all(
            abs(volts / old - 1) > SAME_PEAK for old in rivals
        ):
            rivals.append(volts)
    return sorted(rivals[:MOST_RIVALS])

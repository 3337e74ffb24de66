"""The two simplest searches: `sweep` takes the whole curve, and `none` stays where it is."""

from controller.core.messages import Sample
from controller.core.parts import Estimates, Peak, Probes, Search
from controller.core.searches.shape import MOST_DRIFT, NOISE_SIGMAS, has_step, highest
from controller.core.searches.steady import wait_for_steady_light
from controller.core.sweep import descend

SWEEP_POINTS = 50  # more find narrower peaks, and keep the array off its peak for longer
SWEEP_INTERVAL_S = 300.0  # a shadow that creeps or lifts makes no jump, so look again on a timer


class SweepSearch(Search):
    """Steps evenly from open to short circuit, and takes the best point."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates

    def confirm(self, here: Sample) -> Probes[bool]:
        yield from wait_for_steady_light(here, self._estimates)
        return True

    def run(self, here: Sample) -> Probes[Peak]:
        samples = yield from descend(SWEEP_POINTS)
        best = highest(samples)
        # Going back to both sides of the peak shows whether the light held still.
        samples = samples[len(samples) // 10 :]  # nearer open circuit, the voltmeter's noise would swamp that
        drift_amps = 0.0
        for before in (samples[0], best):
            drift_amps += abs((yield before.volts).amps - before.amps)
        if drift_amps > MOST_DRIFT * best.amps + NOISE_SIGMAS * self._estimates.noise_amps:
            return Peak(best, None, SWEEP_INTERVAL_S)
        return Peak(
            best,
            has_step(samples, 2 * drift_amps + NOISE_SIGMAS * self._estimates.noise_amps),
            SWEEP_INTERVAL_S,
        )


class NoSearch(Search):
    """Leaves the local tracker on whichever peak it stands."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates

    def confirm(self, here: Sample) -> Probes[bool]:
        yield here.volts
        return False

    def run(self, here: Sample) -> Probes[Peak]:
        return Peak((yield here.volts), None)

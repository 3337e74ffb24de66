"""The two searches that need no cleverness: look everywhere, or nowhere."""

from controller.core.messages import Sample
from controller.core.parts import Estimates, Peak, Probes, Search
from controller.core.searches.shape import has_step, highest
from controller.core.searches.steady import wait_for_steady_light
from controller.core.sweep import descend

SWEEP_POINTS = 50
SWEEP_INTERVAL_S = 300.0


class SweepSearch(Search):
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
        if drift_amps > 0.02 * best.amps + 6 * self._estimates.noise_amps:
            return Peak(best, None, SWEEP_INTERVAL_S)
        return Peak(
            best, has_step(samples, 2 * drift_amps + 6 * self._estimates.noise_amps), SWEEP_INTERVAL_S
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

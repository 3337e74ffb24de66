"""A search that begins while the shadow is still falling maps a curve that no longer exists."""

from controller.core.messages import Sample
from controller.core.parts import Estimates, Probes

LONGEST_WAIT_S = 1.5


def wait_for_steady_light(here: Sample, estimates: Estimates) -> Probes[None]:
    volts = here.volts
    for _ in range(round(LONGEST_WAIT_S / estimates.period_s) + 1):
        before, here = here, (yield volts)
        if abs(here.amps - before.amps) < 0.003 * here.amps + estimates.noise_amps:
            return

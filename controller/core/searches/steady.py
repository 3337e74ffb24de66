"""Waits for a shadow to finish falling, so that a search does not map a curve that is still changing."""

from controller.core.messages import Sample
from controller.core.parts import Estimates, Probes

LONGEST_WAIT_S = 1.5  # longer sees more shadows out, but stays longer on the wrong peak
STEADY_WITHIN = 0.003  # of the current, from one reading to the next


def wait_for_steady_light(here: Sample, estimates: Estimates) -> Probes[None]:
    """Hold the present voltage until two readings in a row agree, or the wait runs out."""
    volts = here.volts
    for _ in range(round(LONGEST_WAIT_S / estimates.period_s) + 1):
        before, here = here, (yield volts)
        if abs(here.amps - before.amps) < STEADY_WITHIN * here.amps + estimates.noise_amps:
            return

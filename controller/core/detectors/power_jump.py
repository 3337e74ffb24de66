"""Gosumbonggot and Fujita's (2019) trigger: power changes by a tenth within a second."""

from collections import deque

from controller.core.messages import Sample
from controller.core.parts import Estimates

JUMP = 0.1
WINDOW_S = 1.0
NOISE_SIGMAS = 7  # five standard deviations of the difference between two readings


class PowerJump:
    """Compares the power over a sliding window. The paper's fixed seconds can split a jump in two."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._window: deque[Sample] = deque(maxlen=4096)

    def fires(self, sample: Sample, centre_volts: float) -> bool:
        window = self._window
        window.append(sample)
        while len(window) > 2 and sample.t - window[1].t >= WINDOW_S:
            window.popleft()
        before = window[0].watts
        noise_watts = self._estimates.noise_amps * sample.volts  # in dim light, noise alone makes a tenth
        return abs(sample.watts - before) > max(JUMP * abs(before), NOISE_SIGMAS * noise_watts)

    def reset(self) -> None:
        self._window.clear()

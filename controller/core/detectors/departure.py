"""The default trigger: the operating point has left the place where the last search put it."""

from controller.core.messages import Sample
from controller.core.parts import Knowledge

LEAST_FALL, MOST_FALL = 0.012, 0.2
FALL_PER_UNREST = 40.0
EVEN_SHIFT, SHADED_SHIFT = 0.04, 0.08
LONGEST_WAIT_S = 3.0
MEMORY_S = 60.0


class Departure:
    def __init__(self, known: Knowledge) -> None:
        self._known = known
        self._restless = 0.0
        self.reset()

    def fires(self, sample: Sample, centre_volts: float) -> bool:
        known, last, watts = self._known, self._last, sample.watts
        self._last = sample
        if last is None or watts <= 0:
            self._high_watts, self._volts = watts, centre_volts
            return False
        noise = known.noise_amps / sample.amps + known.noise_volts / sample.volts
        elapsed_s = sample.t - last.t
        self._high_watts += (watts - self._high_watts) * (
            0.3 if watts > self._high_watts else min(elapsed_s / MEMORY_S, 1)
        )
        fall = 1 - watts / self._high_watts
        shift = abs(centre_volts / self._volts - 1)
        threshold = min(LEAST_FALL + FALL_PER_UNREST * self._restless, MOST_FALL) + 4 * noise
        if fall < threshold and shift < (SHADED_SHIFT if known.shaded else EVEN_SHIFT):
            self._since, self._fastest = sample.t, 0.0
            self._restless += min(elapsed_s / 20, 1) * (known.unrest - self._restless)
            return False
        # A search is sound only once the change has run its course.
        pace = min(abs(1 - last.watts / watts), abs(1 - last.amps / sample.amps))
        self._fastest = max(self._fastest, pace)
        return pace < 0.3 * self._fastest or pace < 2 * noise or sample.t - self._since > LONGEST_WAIT_S

    def reset(self) -> None:
        self._last: Sample | None = None
        self._high_watts = self._volts = self._since = self._fastest = 0.0

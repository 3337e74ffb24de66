"""The instruments of the trials: six named kinds, and more drawn at random between and beyond them."""

import random
from dataclasses import dataclass, replace

from controller.core.settings import ArraySettings
from drivers.mock.load import NOISE, Flaws
from drivers.mock.timing import KINDS, Timing

MOST_SETPOINT_ERROR = 0.002
QUERY_GAPS_S = (0.02, 0.04)


@dataclass(frozen=True)
class InstrumentKind:
    period_s: float
    timing: Timing
    steps: int = 15_000  # of a reading, over twice Voc and three times Isc
    lag_s: float = 0.02
    ripple: float = 0.0

    def flaws(self, array: ArraySettings, seed: str) -> Flaws:
        rng = random.Random(f"{seed}/instrument")
        return Flaws(
            noise_volts=NOISE * array.v_oc,
            noise_amps=NOISE * array.i_sc,
            resolution_volts=2 * array.v_oc / self.steps,
            resolution_amps=3 * array.i_sc / self.steps,
            lag_s=self.lag_s,
            setpoint_error=rng.uniform(-1, 1) * MOST_SETPOINT_ERROR,
            ripple=self.ripple,
            timing=replace(self.timing, query_gap_s=rng.uniform(*QUERY_GAPS_S)),
        )

    @property
    def wait_s(self) -> float:
        """What someone who knew its timing would wait between a set point and its reading."""
        timing = self.timing
        dead_s = timing.delay_s + timing.delay_jitter_s + timing.refresh_s
        return dead_s + timing.average_s + 3 * max(timing.filter_s, self.lag_s)


INSTRUMENTS = {
    "quick": InstrumentKind(0.15, KINDS["quick"]),
    "bench": InstrumentKind(0.15, KINDS["bench"]),
    "sluggish": InstrumentKind(0.25, KINDS["sluggish"]),
    "averaging": InstrumentKind(0.15, KINDS["averaging"]),
    "filtered": InstrumentKind(0.25, KINDS["filtered"], steps=4096),
    "converter": InstrumentKind(0.1, KINDS["converter"], steps=4096, lag_s=0.08, ripple=0.005),
}


def random_instrument(seed: str) -> InstrumentKind:
    """One that refreshes every 0.03 to 1 s, with a spot reading, a mean or a filter."""
    rng = random.Random(f"{seed}/kind")
    refresh_s = 0.03 * (1 / 0.03) ** rng.random()
    average_s, filter_s = rng.choice(
        [(0.0, 0.0), (refresh_s, 0.0), (rng.uniform(refresh_s, 1.0), 0.0), (0.0, rng.uniform(0.05, 0.7))]
    )
    return InstrumentKind(
        period_s=rng.choice([0.05, 0.1, 0.15, 0.2, 0.25, 0.3]),
        timing=Timing(rng.uniform(0.03, 0.2), 0.02, refresh_s, average_s, filter_s),
        steps=rng.choice([4096, 15_000, 60_000]),
        lag_s=rng.uniform(0.005, 0.08),
        ripple=rng.choice([0.0, 0.0, 0.003]),
    )

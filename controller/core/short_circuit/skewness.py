"""The fast check of Zabihi, Sadeghkhani and Fani (2021): the skewness of the superimposed power.

Superimposed power is the power now less the power a moment ago. A short circuit moves it within a few
samples, which puts outliers in the window and makes its skewness jump. A shadow takes far longer.
Equations 7 and 8 print products where a sum and a difference are meant.
"""

import math
from collections import deque
from typing import NamedTuple

# The paper's figures.
PERIOD_S = 0.001
DELAY_SAMPLES = 50
WINDOW_SAMPLES = 200
DISTURBANCE = 0.004  # of Voc x Isc
SKEWNESS_JUMP = 1.4

SLOWEST_PERIOD_S = 0.0022  # 500 samples a second, with room for jitter
_LONGEST_GAP_S = 0.02  # after a longer one, the window fills afresh
_CONFIRM_SAMPLES = 8  # that vote on whether a loss lasts. More would delay the alarm
_SAME_VOLTS = 0.02  # of the voltage: the dither and noise move it less


class Design(NamedTuple):
    """What the paper leaves open."""

    filter_s: float = 0.001  # the low-pass filter's time constant
    window_step: int = 1  # samples from one window to the next
    # Not in the paper. Skewness has no scale, so on a clean signal the first sample of the gentlest
    # shadow is an outlier too. We take the window's spread to be at least this.
    least_spread: float = 0.0025


class SuperimposedPower:
    """Equations 6 to 11, a millisecond at a time. Both results are 0 until the window has filled."""

    def __init__(self, design: Design) -> None:
        self._smoothing = -math.expm1(-PERIOD_S / design.filter_s) if design.filter_s else 1.0
        self._least_variance = design.least_spread**2 + 1e-18
        self._powers: deque[float] = deque(maxlen=DELAY_SAMPLES + 1)
        self._window: deque[float] = deque()
        self._skews: deque[float] = deque(maxlen=design.window_step + 1)
        self._sum = self._squares = self._cubes = 0.0

    def add(self, power: float) -> tuple[float, float]:
        """Takes the power per unit. Returns its superimposed part, and the change in skewness."""
        powers = self._powers
        powers.append(powers[-1] + self._smoothing * (power - powers[-1]) if powers else power)
        if len(powers) <= DELAY_SAMPLES:
            return 0.0, 0.0
        superimposed = powers[-1] - powers[0]
        self._window.append(abs(superimposed))
        self._count(abs(superimposed), 1)
        if len(self._window) <= WINDOW_SAMPLES:
            return 0.0, 0.0
        self._count(self._window.popleft(), -1)
        self._skews.append(self._skewness())
        return superimposed, self._skews[-1] - self._skews[0]

    def _count(self, value: float, sign: int) -> None:
        self._sum += sign * value
        self._squares += sign * value * value
        self._cubes += sign * value * value * value

    def _skewness(self) -> float:
        mean, squares = self._sum / WINDOW_SAMPLES, self._squares / WINDOW_SAMPLES
        third_moment = self._cubes / WINDOW_SAMPLES - 3 * mean * squares + 2 * mean**3
        return third_moment / math.pow(max(squares - mean * mean, 0.0) + self._least_variance, 1.5)


class Transient(NamedTuple):
    t: float
    disturbance: float  # the largest superimposed power, per unit
    skewness_change: float


class FastCheck:
    """Equation 12, with a guard of ours: the loss must last, and must not be the tracker's own doing."""

    def __init__(self, base_watts: float) -> None:
        self.disturbance = self.skewness_change = 0.0  # the largest so far, while power fell
        self._base_watts = base_watts
        self._last = (-math.inf, 0.0)  # time and power per unit
        self._power = SuperimposedPower(Design())
        self._recent: deque[tuple[float, float]] = deque(maxlen=2 * _CONFIRM_SAMPLES)
        self._suspect: Transient | None = None
        self._before = (0.0, 0.0)
        self._votes: list[int] = []

    @property
    def confirming(self) -> bool:
        return self._suspect is not None

    def interrupt(self) -> None:
        """The array has left its peak, so the window must fill again."""
        self._last = (-math.inf, 0.0)

    def add(self, t: float, volts: float, amps: float) -> Transient | None:
        for power in self._resampled(t, volts * amps / self._base_watts):
            self._weigh(t, *self._power.add(power))
        self._recent.append((volts, amps))
        if not (suspect := self._suspect):
            return None
        self._votes.append(self._vote(volts, amps))
        if len(self._votes) < _CONFIRM_SAMPLES:
            return None
        self._suspect = None
        return suspect if sum(self._votes) >= 2 else None

    def _resampled(self, t: float, power: float) -> list[float]:
        """Interpolate the power to the paper's rate, so that a late sample does not look like a step."""
        last_t, last_power = self._last
        if not 0 <= t - last_t <= _LONGEST_GAP_S:
            self._last, self._power, self._suspect = (t, power), SuperimposedPower(Design()), None
            return []
        ticks = round(t / PERIOD_S) - round(last_t / PERIOD_S)
        if ticks:
            self._last = (t, power)
        return [last_power + (power - last_power) * (tick + 1) / ticks for tick in range(ticks)]

    def _weigh(self, t: float, superimposed: float, change: float) -> None:
        if superimposed >= -DISTURBANCE:
            return
        self.disturbance = max(self.disturbance, -superimposed)
        self.skewness_change = max(self.skewness_change, change)
        if old := self._suspect:
            self._suspect = Transient(
                old.t, max(old.disturbance, -superimposed), max(old.skewness_change, change)
            )
        elif change > SKEWNESS_JUMP:
            self._suspect, self._votes = Transient(t, -superimposed, change), []
            self._before = max(list(self._recent)[:_CONFIRM_SAMPLES])

    def _vote(self, volts: float, amps: float) -> int:
        """1 for less current at no more voltage, which no move along one curve can give."""
        old_volts, old_amps = self._before
        lost_amps = old_amps - amps
        if lost_amps * old_volts > DISTURBANCE * self._base_watts and old_amps > 0:
            return int(volts < old_volts * (1 + min(lost_amps / old_amps / 8, _SAME_VOLTS)))
        return -1 if abs(volts - old_volts) < _SAME_VOLTS * old_volts else 0

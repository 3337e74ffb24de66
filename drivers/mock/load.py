"""An imperfect constant-voltage load, on whatever clock its caller keeps."""

import math
import random
from collections import deque
from dataclasses import dataclass

from drivers.mock.meter import Meter
from drivers.mock.sources import Source
from drivers.mock.timing import IDEAL, Timing

NOISE = 0.0005  # of the rated Voc and Isc: the sensors of the trials and the reproductions
TICK_S = 0.01
_MOST_TICKS = 1000  # a longer pause is crossed in longer ticks


@dataclass(frozen=True)
class Flaws:
    """How the instrument falls short of the ideal."""

    noise_volts: float = 0.0  # standard deviations
    noise_amps: float = 0.0
    resolution_volts: float = 0.0
    resolution_amps: float = 0.0
    offset_volts: float = 0.0
    offset_amps: float = 0.0
    lag_s: float = 0.0  # the time constant of settling
    min_volts: float = 0.0
    setpoint_error: float = 0.0  # as a share of the set point
    ripple: float = 0.0  # its amplitude, as a share of the voltage
    timing: Timing = IDEAL


class MockLoad:
    """With ideal timing the array moves once for each reading. With any other it moves every 10 ms."""

    def __init__(self, source: Source, flaws: Flaws, seed: int = 0) -> None:
        self.source = source
        self.flaws = flaws
        self.volts = self.amps = 0.0  # the truth at the last reading
        self.drawn_joules = 0.0
        self._noise = random.Random(seed)
        self._chance = random.Random(seed + 1)
        self._meter = Meter(flaws.timing, self._chance.random(), self._digitise)
        self._tick_s = math.inf if flaws.timing == IDEAL else TICK_S
        self._setpoint: float | None = None
        self._pending: deque[tuple[float, float | None]] = deque()  # set points, and when each takes effect
        self._held_volts = 0.0  # without the ripple
        self._t = -math.inf

    def hold(self, volts: float | None, t: float | None = None) -> None:
        """Command a voltage at `t`, by default the time of the last reading. None is open circuit."""
        timing = self.flaws.timing
        if timing.delay_s and self._t > -math.inf:
            delay_s = timing.delay_s + self._chance.uniform(-1, 1) * timing.delay_jitter_s
            self._pending.append(((self._t if t is None else t) + delay_s, volts))
            return
        if t is not None and timing != IDEAL:
            self._run_to(t)
        self._setpoint = volts

    def switch_on(self, t: float) -> None:
        """The input goes on, which stops some meters for a while."""
        self.freeze(t, self.flaws.timing.freeze_s)

    def freeze(self, t: float, seconds: float) -> None:
        """Repeat the last result for so long, while the load goes on obeying. 0 ends a freeze."""
        if self.flaws.timing != IDEAL:
            self._run_to(t)
        self._meter.frozen_until = t + seconds

    def read(self, t: float) -> tuple[float, float]:
        """Volts and amps, as the meter reports them."""
        if not (gap_s := self.flaws.timing.query_gap_s):
            self._run_to(t)
            return self._meter.result()
        self._run_to(max(t - abs(gap_s), self._t))
        earlier = self._meter.result()
        self._run_to(t)
        later = self._meter.result()
        return (earlier[0], later[1]) if gap_s > 0 else (later[0], earlier[1])

    def _run_to(self, t: float) -> None:
        began = self._t
        if began == -math.inf or t < began:
            self._move(t, math.inf)
            self._meter.start(t, self.volts, self.amps)
            return
        ticks = min(max(round((t - began) / self._tick_s), 1), _MOST_TICKS)
        tick_s = (t - began) / ticks
        for to_go in range(ticks - 1, -1, -1):
            now = t - to_go * tick_s
            while self._pending and self._pending[0][0] <= now - tick_s / 2:
                self._setpoint = self._pending.popleft()[1]
            self._move(now, tick_s)
            self.drawn_joules += self.volts * self.amps * tick_s
            self._meter.add(now, self.volts, self.amps)

    def _move(self, t: float, elapsed_s: float) -> None:
        flaws, source = self.flaws, self.source
        if self._setpoint is None:
            volts = source.open_circuit_volts(t)
        else:
            volts = max(self._setpoint * (1 + flaws.setpoint_error), flaws.min_volts)
        if flaws.lag_s:
            volts += (self._held_volts - volts) * math.exp(-elapsed_s / flaws.lag_s)
        self._held_volts = volts
        if flaws.ripple and self._setpoint is not None:  # far faster than a tick, so its phase is random
            volts *= 1 + flaws.ripple * math.sin(math.tau * self._chance.random())
        amps = source.amps(t, volts)
        if amps <= 0:  # a load cannot push the array above open circuit
            volts, amps = min(volts, source.open_circuit_volts(t)), 0.0
            self._held_volts = min(self._held_volts, volts)
        self.volts, self.amps, self._t = volts, amps, t

    def _digitise(self, volts: float, amps: float) -> tuple[float, float]:
        flaws, gauss = self.flaws, self._noise.gauss
        return (
            _quantised(gauss(volts + flaws.offset_volts, flaws.noise_volts), flaws.resolution_volts),
            _quantised(gauss(amps + flaws.offset_amps, flaws.noise_amps), flaws.resolution_amps),
        )


def _quantised(value: float, resolution: float) -> float:
    return round(value / resolution) * resolution if resolution else value

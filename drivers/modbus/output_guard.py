"""Keeps a converter's output within its limits: it curtails first, and trips if that does not do."""

from drivers.instrument import Snapshot

HEADROOM = 0.03
GRACE_S = 2.0
GRACE_SAMPLES = 4
AT_ONCE_SHARE = 1.05  # of the voltage limit. Only a lost output rises so far in one sample
COLLAPSED_SHARE = 0.5  # a boost converter's output is never below its input, less a diode's drop
LIT_VOLTS = 5.0
FIRST_STEP = 0.005  # of the open-circuit voltage
FASTEST_GROWTH = 1.5


class OutputGuard:
    """Curtails by a floor under the array voltage, which it lowers from open circuit while there is room."""

    def __init__(self, most_volts: float, most_amps: float) -> None:
        self._most_volts, self._most_amps = most_volts, most_amps
        self._open_volts = 0.0  # the array's, and the output's, when last seen with nothing drawn
        self._resting_volts = 0.0
        self._depth: float | None = None  # how far below open circuit the floor is. None: there is no floor
        self._was_open = True
        self._over_since = 0.0
        self._over_samples = 0
        self.curtailing = False

    def allow(self, volts: float | None) -> float | None:
        """The nearest set point that the limits leave."""
        self.curtailing = (
            volts is not None and self._depth is not None and volts < self._open_volts - self._depth
        )
        if self._depth == 0:
            volts = None
        elif self.curtailing:
            volts = self._open_volts - (self._depth or 0.0)
        self._was_open = volts is None
        return volts

    def observe(self, seen: Snapshot, t: float) -> str | None:
        """Returns the reason, if the converter must be switched off."""
        if self._was_open:
            self._open_volts, self._resting_volts = seen.volts, seen.output_volts
        over = seen.output_volts > self._most_volts or seen.output_amps > self._most_amps
        if not self._over_samples:
            self._over_since = t
        self._over_samples = self._over_samples + 1 if over else 0
        self._depth = 0.0 if over else self._next_depth(seen)
        return self._reason_to_trip(seen, t)

    def _next_depth(self, seen: Snapshot) -> float | None:
        load = self._load(seen)
        if self._depth is None:
            return None if load <= 1 else max(self._open_volts - seen.volts, 0.0) / load
        if self._depth == 0:
            return FIRST_STEP * self._open_volts if load < 1 else 0.0
        # The curve flattens away from open circuit, so scaling the depth by the room left never overshoots.
        depth = self._depth / max(load, 1 / FASTEST_GROWTH)
        if load > 1 and depth < FIRST_STEP * self._open_volts / 2:
            return 0.0
        return depth if depth < self._open_volts else None

    def _load(self, seen: Snapshot) -> float:
        """The share that is in use of the room under the nearer limit."""
        room_volts = (1 - HEADROOM) * self._most_volts - self._resting_volts
        if room_volts > 0:
            by_volts = (seen.output_volts - self._resting_volts) / room_volts
        else:
            by_volts = FASTEST_GROWTH if seen.output_volts >= (1 - HEADROOM) * self._most_volts else 0.0
        return max(by_volts, seen.output_amps / ((1 - HEADROOM) * self._most_amps))

    def _reason_to_trip(self, seen: Snapshot, t: float) -> str | None:
        output = f"the converter's output is at {seen.output_volts:.1f} V and {seen.output_amps:.2f} A"
        if seen.output_volts > AT_ONCE_SHARE * self._most_volts:
            return f"{output}, over its limit of {self._most_volts:g} V. Has the output come loose?"
        if seen.volts > LIT_VOLTS and seen.output_volts < COLLAPSED_SHARE * seen.volts:
            return f"{output}, below the array's {seen.volts:.1f} V, so the output or its sensor is lost"
        if self._over_samples >= GRACE_SAMPLES and t - self._over_since > GRACE_S:
            return (
                f"{output}, and curtailing does not hold it under "
                f"{self._most_volts:g} V and {self._most_amps:g} A. "
                "An array above the output voltage conducts even when the converter is off: disconnect it"
            )
        return None

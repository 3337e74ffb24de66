"""What every emulated instrument has: terminals on the mock array, an input, a set point and protections."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from drivers.emulators.faults import ActiveFaults, Fault
from drivers.emulators.wiring import DrivenArray, back_fed_reading, reversed_reading
from drivers.mock.load import MockLoad
from drivers.mock.timing import IDEAL, KINDS, Timing

CLAMP_FLOOR_VOLTS = 8.0
REMEMBERED_REQUESTS = 20_000
BISECTIONS = 20
STEP_S = 0.1  # between requests, how often the protections and clamps look at the array
MOST_STEPS = 100  # a longer silence is crossed in longer steps
TRIP_SHARE_OF_RATING = 1.02
OVER_VOLTAGE_SHARE_OF_RATING = 1.05


@dataclass
class Protection:
    level: float
    enabled: bool = True
    delay_s: float = 0.0
    _over_since: float | None = None

    def trips(self, value: float, t: float) -> bool:
        if not self.enabled or value <= self.level:
            self._over_since = None
            return False
        if self._over_since is None:
            self._over_since = t
        return t - self._over_since >= self.delay_s


class Device(ABC):
    """Needs no socket: hand it requests with `exchange`, on the real clock or on one that you set.

    Its readings have the timing of the load that it is given. `timing` is the one that suits its model.
    """

    timing: Timing = KINDS["bench"]  # a guess, unless a model says otherwise
    links: tuple[str, ...]  # the usual one first
    rated_volts: float
    rated_amps: float
    rated_watts: float
    single_client = False
    closes_after_reply = False
    watchdog_s: float | None = None

    def __init__(self, load: MockLoad) -> None:
        self.load = load
        self.faults = ActiveFaults()
        self.requests: deque[bytes] = deque(maxlen=REMEMBERED_REQUESTS)
        self.abuses: list[str] = []  # what a careful driver never does to this instrument
        self.serial_number = "EMU0001"
        self.switched_on = 0  # how many times
        self.use_clock(time.monotonic)
        self._heard_at = self._advanced_to = 0.0
        self._held_volts: float | None = None
        self._last_result = (0.0, 0.0)
        self.power_on()

    def use_clock(self, clock: Callable[[], float]) -> None:
        """Start the scene at this clock's present time. Call it before the first request."""
        self._clock, self._began_at = clock, clock()

    def power_on(self) -> None:
        self.input_on = self.remote = False
        self.mode = "CC"
        self.level = self.rated_volts
        self.tripped: str | None = None
        self.over_amps = Protection(TRIP_SHARE_OF_RATING * self.rated_amps)
        self.over_watts = Protection(TRIP_SHARE_OF_RATING * self.rated_watts)
        self.clamp_amps = self.clamp_watts = math.inf

    @abstractmethod
    def split_request(self, received: bytes, link: str) -> int:
        """The length of the first whole request in `received`, or 0."""

    @abstractmethod
    def answer(self, request: bytes, link: str) -> bytes:
        """Act on a request. An empty reply is none."""

    def garble(self, reply: bytes, link: str) -> bytes:
        middle = (len(reply) - 1) // 2
        return reply[:middle] + bytes([reply[middle] ^ 0x95]) + reply[middle + 1 :]

    @property
    def t(self) -> float:
        """Seconds into the scene."""
        return self._clock() - self._began_at

    @property
    def is_safe(self) -> bool:
        return not self.input_on

    @property
    def share_of_peak(self) -> float:
        """The true power at the last reading, over the array's global peak."""
        return self.load.volts * self.load.amps / self.load.source.peak_watts(self.t)

    def exchange(self, request: bytes, link: str) -> bytes:
        """Catch up with the clock, and answer one request. A new set point starts to act at once."""
        self.advance()
        self._heard_at = self._advanced_to
        self.requests.append(request)
        reply = self.answer(request, link)
        self._regulate(self._advanced_to)
        return reply

    def inject(self, fault: Fault, times: int | None = None) -> None:
        """A fault lasts until it is cleared, or for this many replies or set points."""
        self.advance()
        self.faults.add(fault, times)
        self.suffer(fault)
        self._regulate(self._advanced_to)

    def clear(self, fault: Fault) -> None:
        self.advance()
        self.faults.remove(fault)
        if fault is Fault.SOURCE_METER and isinstance(source := self.load.source, DrivenArray):
            self.load.source = source.array

    def suffer(self, fault: Fault) -> None:
        """What a fault does at the moment that it starts."""
        if fault is Fault.POWER_CUT:
            self.power_on()
        elif fault is Fault.LOCAL:
            self.remote = False
        elif fault is Fault.INPUT_OFF:
            self.input_on = False
        elif fault is Fault.MODE_CHANGED:
            self.mode = "CC"
        elif fault is Fault.TRIP:
            self.trip("over-current")
        elif fault is Fault.SOURCE_METER and not isinstance(self.load.source, DrivenArray):
            self.load.source = DrivenArray(self.load.source)

    def trip(self, reason: str) -> None:
        self.tripped, self.input_on = reason, False

    def switch(self, on: bool) -> None:
        if on and not self.input_on and not self.tripped:
            self.input_on = True
            self.switched_on += 1
            self.load.switch_on(self._advanced_to)
        elif not on and Fault.STUCK_ON not in self.faults:
            self.input_on = False

    def set_level(self, volts: float) -> None:
        self.level = self.obeyed(volts, self.level)

    def obeyed(self, asked_volts: float, old_volts: float) -> float:
        if self.faults.strikes(Fault.REFUSED):
            return old_volts
        return max(asked_volts, CLAMP_FLOOR_VOLTS) if Fault.CLAMPED in self.faults else asked_volts

    def sense(self) -> tuple[float, float]:
        """Volts and amps: the meter's last result."""
        if Fault.QUERY_SWITCHES_ON in self.faults:
            self.switch(True)
        self.advance()
        return self._last_result

    def advance(self) -> None:
        """Run the array, the meter and the protections up to now. `load` then holds the present truth."""
        began, now = self._advanced_to, self.t
        steps = 1 if self.load.flaws.timing == IDEAL else math.ceil((now - began) / STEP_S)
        steps = min(max(steps, 1), MOST_STEPS)
        for to_go in reversed(range(steps)):
            t = self._advanced_to = now - (now - began) * to_go / steps
            if self.watchdog_s and t - self._heard_at > self.watchdog_s:
                self.remote = self.input_on = False
            self._regulate(t)
            reading = self._read_meter(t)
            if Fault.FROZEN not in self.faults:
                self._last_result = reading
            self.protect(t)

    def protect(self, t: float) -> None:
        """Trip if the true operating point calls for it. A clamp is quicker than a trip."""
        volts, amps = self.load.volts, self.load.amps
        if volts > OVER_VOLTAGE_SHARE_OF_RATING * self.rated_volts:
            self.trip("over-voltage")
        elif self.over_amps.trips(min(amps, self.clamp_amps), t):
            self.trip("over-current")
        elif self.over_watts.trips(min(volts * amps, self.clamp_watts), t):
            self.trip("over-power")

    def _read_meter(self, t: float) -> tuple[float, float]:
        reading = self.load.read(t)
        if Fault.REVERSED in self.faults:
            return reversed_reading(self.load.source, t)
        return back_fed_reading(self.load.source, t) if Fault.BACK_FEED in self.faults else reading

    def _regulate(self, t: float) -> None:
        volts = 0.0 if Fault.REVERSED in self.faults else self.operating_volts(t)
        if volts != self._held_volts:
            self._held_volts = volts
            self.load.hold(volts, t)

    def operating_volts(self, t: float) -> float | None:
        """None is open circuit, as is every mode but CV: their levels are zero."""
        return self.within_clamps(t, self.level) if self.input_on and self.mode == "CV" else None

    def within_clamps(self, t: float, volts: float) -> float:
        """At a clamp, the voltage rises above its target."""
        source = self.load.source
        if isinstance(source, DrivenArray) and volts > source.open_circuit_volts(t):
            return min(volts, source.highest_volts(t))

        def is_over(at_volts: float) -> bool:
            amps = source.amps(t, at_volts)
            return amps > self.clamp_amps or at_volts * amps > self.clamp_watts

        if not is_over(volts):
            return volts
        low, high = volts, source.open_circuit_volts(t)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if is_over(middle) else (low, middle)
        return high

"""What every emulated instrument has: terminals on the mock array, an input, a set point and protections."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass

from drivers.emulators.faults import ActiveFaults, Fault
from drivers.mock.load import MockLoad

CLAMP_FLOOR_VOLTS = 8.0
REMEMBERED_REQUESTS = 20_000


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
        self._began_at = time.monotonic()
        self._heard_at = 0.0
        self.power_on()

    def power_on(self) -> None:
        self.input_on = self.remote = False
        self.mode = "CC"
        self.level = self.rated_volts
        self.tripped: str | None = None
        self.over_amps = Protection(1.02 * self.rated_amps)
        self.over_watts = Protection(1.02 * self.rated_watts)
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
        return time.monotonic() - self._began_at

    @property
    def is_safe(self) -> bool:
        return not self.input_on

    @property
    def share_of_peak(self) -> float:
        """The true power at the last reading, over the array's global peak."""
        return self.load.volts * self.load.amps / self.load.source.peak_watts(self.t)

    def suffer(self, fault: Fault) -> None:
        if fault is Fault.LOCAL:
            self.remote = False
        elif fault is Fault.INPUT_OFF:
            self.input_on = False
        elif fault is Fault.MODE_CHANGED:
            self.mode = "CC"
        elif fault is Fault.TRIP:
            self.trip("over-current")

    def trip(self, reason: str) -> None:
        self.tripped, self.input_on = reason, False

    def switch(self, on: bool) -> None:
        if on and not self.input_on and not self.tripped:
            self.input_on = True
            self.switched_on += 1
        elif not on and Fault.STUCK_ON not in self.faults:
            self.input_on = False

    def set_level(self, volts: float) -> None:
        self.level = self.obeyed(volts, self.level)

    def obeyed(self, asked_volts: float, old_volts: float) -> float:
        if self.faults.strikes(Fault.REFUSED):
            return old_volts
        return max(asked_volts, CLAMP_FLOOR_VOLTS) if Fault.CLAMPED in self.faults else asked_volts

    def hear(self, request: bytes) -> None:
        """A watchdog's expiry is worked out here, at the next request, as nothing could show it sooner."""
        t = self.t
        if self.watchdog_s and t - self._heard_at > self.watchdog_s:
            self.remote = self.input_on = False
        self._heard_at = t
        self.requests.append(request)

    def sense(self) -> tuple[float, float]:
        """Volts and amps as the sensors report them, after the protections have had their say."""
        t, load = self.t, self.load
        load.hold(self.operating_volts(t))
        reading = load.read(t)
        if load.volts > 1.05 * self.rated_volts:
            self.trip("over-voltage")
        elif self.over_amps.trips(load.amps, t):
            self.trip("over-current")
        elif self.over_watts.trips(load.volts * load.amps, t):
            self.trip("over-power")
        return reading

    def operating_volts(self, t: float) -> float | None:
        """None is open circuit, as is every mode but CV: their levels are zero."""
        return self.within_clamps(t, self.level) if self.input_on and self.mode == "CV" else None

    def within_clamps(self, t: float, volts: float) -> float:
        """At a clamp, the voltage rises above its target."""
        source = self.load.source

        def is_over(at_volts: float) -> bool:
            amps = source.amps(t, at_volts)
            return amps > self.clamp_amps or at_volts * amps > self.clamp_watts

        if not is_over(volts):
            return volts
        low, high = volts, source.open_circuit_volts(t)
        for _ in range(20):
            middle = (low + high) / 2
            low, high = (middle, high) if is_over(middle) else (low, middle)
        return high

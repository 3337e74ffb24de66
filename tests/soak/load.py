"""An electronic load as it truly is, and the cable through which the real `Session` reaches it."""

import math
from collections import Counter

from drivers.instrument import BadReply, NoReply, Snapshot
from drivers.interface import Identity, LinkError
from drivers.mock.load import MockLoad
from drivers.profiles.common import Profile
from drivers.session import Session
from tests.soak.clock import BlockingTime, run_blocking

TICK_S = 0.08  # coarser than the mock's own, which would take most of the soak's time
TIMEOUT_S = 1.0
SET_UP_STEP_S = 0.02  # so that a command can arrive in the middle of a start
_IDLE_S = 5.0
PROFILE = Profile.model_validate(
    {
        "name": "soak",
        "safe_state": "input off",
        "open_circuit": "a set point above Voc",
        "pacing": {"period": 0.1, "settle": 0.0},
    }
)


class Load:
    def __init__(self, identity: Identity, weather, flaws, seed, on_switch_on):
        self.identity = identity
        self.on = False
        self.level = 0.0
        self.in_voltage_mode = True
        self.trip = None
        self.frozen = None  # the reading that it repeats
        self.stuck_volts = None  # where it stays while on, whatever its set point
        self._make_mock = lambda: MockLoad(weather, flaws, seed)
        self._on_switch_on = on_switch_on
        self._mock = self._make_mock()
        self._earlier_joules = 0.0
        self._read_at = -math.inf
        self._reading = (0.0, 0.0)

    volts = property(lambda self: self._mock.volts)
    amps = property(lambda self: self._mock.amps if self.on else 0.0)
    drawn_joules = property(lambda self: self._earlier_joules + self._mock.drawn_joules)

    def advance(self, older_than_s=0.0):
        """Bring the truth up to now. Returns what a healthy meter shows."""
        now = BlockingTime.monotonic()
        if now - self._read_at > older_than_s:
            if not self.on and now - self._read_at > _IDLE_S:  # cheaper than ticking through the pause
                self._earlier_joules, self._mock = self.drawn_joules, self._make_mock()
            self._mock._tick_s = max(self._mock._tick_s, TICK_S)
            self._read_at, self._reading = now, self._mock.read(now)
        return self._reading

    def set(self, **state):
        self.advance()
        if state.get("on") and not self.on:
            self._on_switch_on(self)
        vars(self).update(state)
        volts = self.level if self.stuck_volts is None else self.stuck_volts
        self._mock.hold(volts if self.on else None, self._read_at)


class Port:
    """Where a load is plugged in. `faults` counts the troubles under way, by name."""

    def __init__(self, name, load):
        self.name = name
        self.load = load
        self.faults = Counter()


class Cable:
    """`drivers.instrument.Instrument`, for one process."""

    profile = PROFILE
    timeout_s = TIMEOUT_S

    def __init__(self, port, chance, is_dead):
        self._port, self._chance, self._is_dead = port, chance, is_dead
        self._load = None  # while open

    def open(self):
        self._load = self._port.load
        return self._exchange(lambda load: load.identity, SET_UP_STEP_S)

    def close(self):
        self._load = None

    def resync(self):
        self._exchange(lambda _: None, SET_UP_STEP_S)

    def read(self):
        return self._exchange(lambda load: Snapshot(*(load.frozen or load.advance()), load.on))

    def trips(self):
        return self._exchange(lambda load: [load.trip] if load.trip else [])

    def in_voltage_mode(self):
        return self._exchange(lambda load: load.in_voltage_mode)

    def is_safe(self):
        return self._exchange(lambda load: not load.on)

    def level(self):
        return self._exchange(lambda load: load.level)

    def write_level(self, level):
        self._exchange(lambda load: load.set(level=level))

    def level_tolerance(self, level):
        return 0.001

    def setup_steps(self, bounds):
        yield lambda: self._exchange(lambda load: load.set(in_voltage_mode=True), SET_UP_STEP_S)

    take_remote = release_remote = resync

    def switch_on(self):
        self._exchange(lambda load: load.set(on=not load.trip), SET_UP_STEP_S)

    def switch_off(self):
        self._exchange(lambda load: load.set(on=False), SET_UP_STEP_S)

    def switch_off_unheard(self):
        self._load = self._port.load
        try:
            self.switch_off()
        finally:
            self.close()

    def clear_trip(self):
        self._exchange(lambda load: load.set(trip=None), SET_UP_STEP_S)

    def _exchange(self, act, takes_s=0.0):
        faults = self._port.faults
        if takes_s or faults.get("slow"):
            BlockingTime.sleep(self._chance.uniform(0, 0.3) if faults.get("slow") else takes_s)
        if self._is_dead() or faults.get("unplugged") or self._load is not self._port.load:
            raise LinkError("the connection was closed")
        if not faults:
            return act(self._load)
        now = {name for name in faults if name != "flaky"}
        if faults.get("flaky") and self._chance.random() < 0.2:
            now.add(self._chance.choice(("silent", "replies lost", "garbled")))
        answer = None if "silent" in now else act(self._load)
        if now & {"silent", "replies lost"}:
            BlockingTime.sleep(TIMEOUT_S)
            raise NoReply("no reply")
        if "garbled" in now:
            raise BadReply("a garbled reply")
        return answer


class SessionDriver:
    """What `drivers.threaded` does, without the thread."""

    def __init__(self, cable, array):
        self._session = Session(cable, array.v_oc, array.i_sc)
        self._connected = False

    async def connect(self):
        await self.close()
        identity = await run_blocking(self._session.connect)
        self._connected = True
        return identity

    def measure(self):
        return self._call(self._session.measure)

    def start(self, limits):
        return self._call(self._session.start, limits)

    def hold(self, volts):
        return self._call(self._session.hold, volts)

    async def make_safe(self):
        if not self._connected:
            await run_blocking(self._session.switch_off_unheard)
        await self._call(self._session.make_safe)

    def clear_trip(self):
        return self._call(self._session.clear_trip)

    async def close(self):
        if self._connected:
            self._connected = False
            await run_blocking(self._session.close)

    def _call(self, method, *arguments):
        if not self._connected:
            raise LinkError("the instrument is not connected")
        return run_blocking(method, *arguments)

"""The real SCPI driver on an emulated load, with no socket and on simulated time."""

from pathlib import Path

from drivers.scpi.instrument import ScpiInstrument
from drivers.scpi.matching import Matcher
from drivers.session import Session
from drivers.settings import DriverSettings
from tests.drivers.rig import NO_LIMITS, simulated_device
from tests.support import MODULE

MESSAGE_S = 0.005


class Bench:
    """`session` is connected to `device`. Further keywords are those of `simulated_device`."""

    is_stream = True

    def __init__(self, monkeypatch, profile="rigol-dl3000", **options):
        self.device, self.clock = simulated_device(profile, **options)
        self._waiting = b""
        monkeypatch.setattr("drivers.scpi.link.Port", lambda *_: self)
        for module in ("drivers.session", "drivers.scpi.link"):
            monkeypatch.setattr(f"{module}.time", self.clock)
        settings = DriverSettings(kind="scpi", address="TCPIP0::127.0.0.1::1::SOCKET", profile=profile)
        self.session = Session(ScpiInstrument(Matcher(settings, Path())), MODULE["v_oc"], MODULE["i_sc"])
        self.session.connect()

    def start(self):
        self.session.start(NO_LIMITS)

    def hold(self, volts, seconds):
        """Sample ten times a second, as the daemon does. Returns the last reading."""
        for _ in range(round(10 * seconds)):
            self.session.hold(volts)
            self.clock.sleep(0.1)
            reading = self.session.measure()
        return reading

    # What the driver uses of a port

    def write(self, data):
        self.clock.sleep(MESSAGE_S)
        self._waiting += self.device.exchange(data, "tcp")

    def read(self, wait_s):
        data, self._waiting = self._waiting, b""
        self.clock.sleep(0 if data else wait_s)
        return data

    def close(self):
        self._waiting = b""

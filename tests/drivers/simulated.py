"""The real SCPI driver on an emulated load, with no socket and on simulated time."""

from pathlib import Path

from controller import Controller, Sample
from controller.daemon.instrument import ratings
from drivers.scpi.instrument import ScpiInstrument
from drivers.scpi.matching import Matcher
from drivers.session import Session
from drivers.settings import DriverSettings
from tests.drivers.rig import NO_LIMITS, simulated_device, steady_source
from tests.support import MODULE

MESSAGE_S = 0.005


class Bench:
    """`session` is connected to `device`, which may go by another `name`.

    Further keywords are those of `simulated_device`.
    """

    is_stream = True

    def __init__(self, monkeypatch, profile="rigol-dl3000", name=None, modules=1, **options):
        options.setdefault("source", steady_source(modules=modules))
        self.device, self.clock = simulated_device(profile, **options)
        self.device.identity = name or self.device.identity
        self._waiting = b""
        monkeypatch.setattr("drivers.scpi.link.Port", lambda *_: self)
        for module in ("drivers.session", "drivers.scpi.link"):
            monkeypatch.setattr(f"{module}.time", self.clock)
        settings = DriverSettings(kind="scpi", address="TCPIP0::127.0.0.1::1::SOCKET", profile=profile)
        instrument = ScpiInstrument(Matcher(settings, Path()))
        self.session = Session(instrument, modules * MODULE["v_oc"], MODULE["i_sc"])
        self.identity = self.session.connect()

    def start(self, limits=NO_LIMITS):
        self.session.start(limits)

    def track(self, config, seconds):
        """Start, and run the controller at the profile's pace. Returns the true watts at each sample."""
        fitted, watts = ratings.fitted_to(config, self.identity), []
        controller, until = Controller(fitted), self.clock.now + seconds
        self.start(ratings.envelope(config, self.identity))
        while (began := self.clock.now) < until:
            reading = self.session.measure()
            watts.append(self.device.load.volts * self.device.load.amps)
            self.session.hold(controller.step(Sample(self.clock.now, reading.volts, reading.amps)).setpoint)
            self.clock.now = max(self.clock.now, began + fitted.control.period)
        return watts

    def hold(self, volts, seconds):
        """Sample ten times a second, as the daemon does. Returns the last reading."""
        reading = None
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

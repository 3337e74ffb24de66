"""The real Modbus driver on an emulated device, with no socket and on simulated time."""

import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from controller import Controller, Sample
from controller.daemon.instrument import ratings
from drivers import factory
from drivers.interface import Ratings
from drivers.settings import DriverSettings
from tests.drivers.rig import NO_LIMITS, simulated_device
from tests.support import make_config

V_OC, I_SC = 37.9, 8.62
NOISY = {"noise_volts": 0.0005 * V_OC, "noise_amps": 0.0005 * I_SC}
REQUEST_S = 0.002


class DirectWire:
    def __init__(self, device, clock):
        self._device, self._clock, self._reply = device, clock, b""

    def turn(self):
        return nullcontext()

    def send(self, data):
        self._clock.sleep(REQUEST_S)
        self._reply += self._device.exchange(data, "rtu+tcp")

    def receive(self, within_s):
        reply, self._reply = self._reply, b""
        self._clock.sleep(0 if reply else within_s)
        return reply

    def close(self):
        pass


class Bench:
    """`session` is connected. `timing` is by default the model's own."""

    def __init__(
        self, monkeypatch, profile, source=None, output=NO_LIMITS, timing=None, mine=None, echo=None, **flaws
    ):
        self.device, self.clock = simulated_device(profile, source, timing, **flaws)
        settings = DriverSettings(
            kind="modbus", address="rtu+tcp://127.0.0.1", profile=str(mine or profile), echo=echo
        )
        self.new_session = partial(factory._session, settings, Path(), V_OC, I_SC, output)
        self.session = self.new_session()
        monkeypatch.setattr(
            "drivers.modbus.link.open_wire", lambda *_, **__: DirectWire(self.device, self.clock)
        )
        for name, module in sys.modules.items():
            if name.startswith(("drivers.modbus", "drivers.session")) and hasattr(module, "time"):
                monkeypatch.setattr(module, "time", self.clock)
        self._core = None
        self.states = []

    def start(self):
        self.identity = self.session.connect()
        self.session.start(Ratings())
        return self

    def hold_for(self, volts, seconds):
        """Repeats one set point at the profile's pace, and returns the last reading."""
        until = self.clock.now + seconds
        while True:
            self.session.hold(volts)
            self.clock.sleep(self.identity.pacing.period_s)
            reading = self.session.measure()
            if self.clock.now >= until:
                return reading

    def track_for(self, seconds):
        """Runs the core with default settings. Returns the mean share of the true peak that was drawn."""
        self._core = self._core or Controller(ratings.fitted_to(make_config(), self.identity))
        shares, until = [], self.clock.now + seconds
        while self.clock.now < until:
            reading = self.session.measure()
            decision = self._core.step(Sample(self.clock.now, reading.volts, reading.amps, reading.curtailed))
            self.states.append(decision.state)
            if self.device.load.source.peak_watts(self.device.t) > 0:
                shares.append(self.device.share_of_peak)
            self.session.hold(decision.setpoint)
            self.clock.sleep(self.identity.pacing.period_s)
        return sum(shares) / max(len(shares), 1)

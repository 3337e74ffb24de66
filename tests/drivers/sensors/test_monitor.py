"""Polling, freshness and backing off, on simulated time."""

import asyncio
import threading
from dataclasses import replace
from itertools import pairwise

import pytest
from structlog.testing import capture_logs

from drivers.emulators.faults import Fault
from drivers.emulators.sensors import MODBUS_SENSORS
from drivers.sensors import factory
from drivers.sensors.monitor import SensorValues
from drivers.sensors.one_wire import OneWireProbe
from tests.controller.daemon.simulated.conftest import SimulatedLoop
from tests.drivers.modbus.simulated import DirectWire
from tests.drivers.sensors.rig import load_in, monitor_of

IMT = {"profile": "imt-si-rs485", "address": "rtu+tcp://127.0.0.1", "gives": ["irradiance", "temperature"]}


class Line(DirectWire):
    """An emulated sensor on the loop's clock, and each spell for which a request to it took the bus."""

    def __init__(self, monkeypatch, **scenario):
        self.loop, self.device = SimulatedLoop(), MODBUS_SENSORS["imt-si-rs485"](load_in(**scenario))
        super().__init__(self.device, self)
        self.device.use_clock(self.monotonic)
        self.reply_s, self.busy_s, self.asked_at = 0.0, 0.0, []
        monkeypatch.setattr("drivers.modbus.link.open_wire", lambda *_, **__: self)
        monkeypatch.setattr("drivers.modbus.link.time", self)
        configure = factory._configure
        monkeypatch.setattr(
            factory, "_configure", lambda *arguments: replace(configure(*arguments), blocks=False)
        )

    def monotonic(self):
        return self.loop.time()

    def sleep(self, seconds):
        self.loop._leaper.now += seconds
        self.busy_s += seconds

    def send(self, data):
        self.asked_at.append(self.monotonic())
        self.sleep(self.reply_s)
        super().send(data)

    def run(self, story, *tables, **options):
        async def polled():
            async with monitor_of(*tables or [IMT], **options) as monitor:
                await story(monitor)

        with asyncio.Runner(loop_factory=lambda: self.loop) as runner, capture_logs() as logs:
            runner.run(polled())
        return [entry["event"] for entry in logs]


@pytest.fixture
def line(monkeypatch):
    return Line(monkeypatch)


@pytest.mark.parametrize("fault", [Fault.SENSOR_SILENT, Fault.BUSY, Fault.WRONG_BAUD, Fault.MARKER])
def test_an_outage_gives_null_and_one_warning_and_the_values_come_back(line, fault):
    async def story(monitor):
        await asyncio.sleep(10)
        assert monitor.latest() == SensorValues(812, 41.5)
        line.device.inject(fault)
        await asyncio.sleep(6)
        assert monitor.latest().irradiance is None
        await asyncio.sleep(100)
        line.device.clear(fault)
        await asyncio.sleep(22)
        assert monitor.latest() == SensorValues(812, 41.5)
        await asyncio.sleep(90)

    assert line.run(story) == ["sensor_offline", "sensor_online"]


def test_a_sensor_that_comes_and_goes_is_one_warning(line):
    async def story(_):
        for _ in range(5):
            line.device.inject(Fault.SENSOR_SILENT)
            await asyncio.sleep(15)
            line.device.clear(Fault.SENSOR_SILENT)
            await asyncio.sleep(25)

    assert line.run(story) == ["sensor_offline"]


def test_a_silent_sensor_costs_one_short_time_out_and_is_then_left_alone(line):
    line.device.inject(Fault.SENSOR_SILENT)
    line.run(lambda _: asyncio.sleep(70))
    pauses = [later - earlier for earlier, later in pairwise(line.asked_at)]
    assert pauses == pytest.approx([2, 5, 10, 20, 20], abs=0.4)
    assert line.busy_s / len(line.asked_at) < 0.4


def test_a_slow_sensor_is_asked_less_often_and_stays_fresh(line):
    async def story(monitor):
        for _ in range(60):
            await asyncio.sleep(1)
            assert monitor.latest() == SensorValues(812, 41.5)

    line.reply_s = 0.25
    assert not line.run(story)
    assert line.busy_s / line.monotonic() < 0.15


def test_zero_degrees_is_believed_only_if_the_probe_has_come_by_there(monkeypatch):
    line = Line(monkeypatch, temperature=[[0, 2], [20, 0], [60, 0], [70, 20]])

    async def story(monitor):
        await asyncio.sleep(50)
        assert monitor.latest() == SensorValues(812, 0)
        await asyncio.sleep(30)
        line.device.inject(Fault.SENSOR_FALSE)
        await asyncio.sleep(7)
        assert monitor.latest() == SensorValues(812, None)

    assert line.run(story) == ["sensor_offline"]


def test_a_later_sensor_stands_in_for_an_earlier_one(line):
    async def story(monitor):
        assert monitor.gives == ("irradiance", "temperature")
        await asyncio.sleep(2)
        assert monitor.latest().irradiance == 812
        line.device.inject(Fault.SENSOR_SILENT)
        await asyncio.sleep(7)
        assert monitor.latest() == SensorValues(1000, None)

    line.run(story, IMT, {"profile": "kipp-smp"})


def test_a_sensor_on_the_mock_follows_the_scenario_and_is_never_in_its_shadows(line, tmp_path):
    (tmp_path / "ramp.toml").write_text(
        "irradiance = [[0, 200], [100, 1200]]\ntemperature = 45\n"
        "[[shadow]]\nlight = 0.2\ncentre = 0.5\nwidth = 1"
    )

    async def story(monitor):
        await asyncio.sleep(30.5)
        assert monitor.latest() == SensorValues(500, 45)

    line.run(story, {"profile": "mock"}, driver={"kind": "mock", "scenario": "ramp.toml"}, directory=tmp_path)


def test_a_programming_error_is_not_taken_for_silence(line):
    line.device.registers = None
    assert line.run(lambda _: asyncio.sleep(60)) == ["sensor_failed"]


async def test_a_hung_read_holds_nothing_up_and_is_not_doubled(monkeypatch, tmp_path):
    calls, let_go = [], threading.Event()
    monkeypatch.setattr(OneWireProbe, "_content", lambda _: calls.append(let_go.wait()) or b"")
    monkeypatch.setattr("drivers.sensors.monitor.LONGEST_READ_S", 0.01)
    monitor = monitor_of({"profile": "ds18b20", "address": str(tmp_path)})
    threads = threading.active_count()
    for _ in range(3):
        assert "hung" in (await monitor.read_once())[0].problem
    assert not calls
    assert threading.active_count() <= threads + 1
    let_go.set()

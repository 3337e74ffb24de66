"""Several units on one serial port or transparent gateway, from several processes."""

import asyncio
from contextlib import contextmanager

import pytest

from drivers.emulators.catalogue import DEVICES
from drivers.emulators.faults import Fault
from drivers.emulators.rig import Rig
from drivers.mock.load import Flaws, MockLoad
from drivers.modbus.bus import Bus
from drivers.sensors.monitor import SensorValues
from tests.controller.daemon.process.processes import spawned, wait_until
from tests.drivers.rig import emulate, reading_at, running, steady_source, write_profile
from tests.drivers.sensors.rig import AMPLE, load_in, monitor_of
from tests.support import pvpeak, write_settings

LINKS = pytest.mark.parametrize("link", ["serial", "rtu+tcp"])


@contextmanager
def two_units(monkeypatch, link):
    """Converters at units 1 and 2. The gateway takes one client, and a request out of turn goes unheard."""
    monkeypatch.setattr(DEVICES["boost"], "single_client", True)
    with emulate("boost", link=link) as emulator:
        first, second = emulator.device, DEVICES["boost"](MockLoad(steady_source(), Flaws()))
        second.units, first.neighbours, first.least_gap_s = (2,), [second], 0.00175
        yield emulator, first, second


def test_each_process_has_its_own_unit_its_own_lock_and_its_own_off(monkeypatch, tmp_path):
    with two_units(monkeypatch, "serial") as (emulator, first, second):

        def settings(name, driver_keys, profile=""):
            (folder := tmp_path / name).mkdir()
            write_profile(folder, f'extends = "boost"\n{profile}')
            driver = emulator.driver_toml.replace('"boost"', '"mine.toml"')
            return write_settings(folder, f"{driver}timeout = 10\n{driver_keys}\n[control]\nperiod = 0.1\n")

        one, two = settings("one", ""), settings("two", "", profile="link.unit = 2")
        with spawned("run", one), spawned("run", two) as daemon:
            wait_until(lambda: first.load.amps > 1 and second.load.amps > 1)
            assert "is in use by" in pvpeak("check", "-c", settings("two-again", "unit = 2")).stderr
            daemon.kill()
            daemon.wait()
            assert second.input_on
            assert pvpeak("off", "-c", two).returncode == 0
            assert second.is_safe
            heard = len(first.requests)
            wait_until(lambda: len(first.requests) > heard + 20)
            assert first.input_on
    assert (first.switched_on, first.unheard) == (1, 0)


@LINKS
async def test_two_units_and_two_readers_of_one_sensor_take_turns(monkeypatch, link):
    async def steps(driver, *set_points):
        for volts in set_points:
            assert (await reading_at(driver, volts)).volts == pytest.approx(volts, abs=0.01)

    async def read_sensor(table):
        monitor = monitor_of(table | AMPLE)
        for _ in range(3):
            assert (await monitor.read_once())[0].values == SensorValues(812, 41.5)

    with two_units(monkeypatch, link) as (emulator, first, second), Rig(load_in()) as rig:
        rig.add_instrument(emulator)
        rig.add_sensor("imt-si-rs485")

        async def unit(number, *set_points):
            async with running(emulator, unit=number) as driver:
                await steps(driver, *set_points)
                if number == 2:
                    await driver.make_safe()

        sensor = rig.sensor_settings[0]
        await asyncio.gather(unit(1, 31, 30, 32), unit(2, 33, 29), read_sensor(sensor), read_sensor(sensor))
    assert (first.input_on, second.input_on, first.unheard) == (True, False, 0)


@LINKS
async def test_a_silent_sensor_takes_one_turn_and_the_instrument_reads_true(link):
    with emulate("ea-el", link=link) as emulator, Rig(load_in()) as rig:
        rig.add_instrument(emulator)
        rig.add_sensor("imt-si-rs485")
        rig.inject(Fault.SENSOR_SILENT)
        async with running(emulator) as driver:
            read = asyncio.create_task(monitor_of(*rig.sensor_settings).read_once())
            while not read.done():
                assert (await reading_at(driver, 30)).volts == pytest.approx(30, abs=0.01)
    assert "did not answer" in read.result()[0].problem
    assert len(rig.sensors[0].requests) == 1


async def test_a_sensor_never_keeps_a_one_client_gateway_from_the_instrument(monkeypatch):
    with two_units(monkeypatch, "tcp") as (emulator, first, _), Rig(load_in()) as rig:
        first.least_gap_s = 0
        rig.add_instrument(emulator)
        rig.add_sensor("kipp-smp")
        monkeypatch.setattr("drivers.sensors.monitor.POLL_S", 60)
        async with monitor_of(rig.sensor_settings[0] | AMPLE) as monitor:
            await asyncio.to_thread(wait_until, lambda: rig.sensors[0].requests)
            async with running(emulator):
                assert monitor.latest().irradiance == 812


def test_a_process_that_hangs_in_its_turn_is_waited_for_once(monkeypatch, tmp_path):
    hung, other = Bus(str(tmp_path), 0.05), Bus(str(tmp_path), 0.05)
    hung.take_turn()
    other.take_turn()
    other.end_turn()
    monkeypatch.setattr("drivers.modbus.bus._NamedLock._wait_for_release", lambda *_: pytest.fail("it waits"))
    other.take_turn()
    for bus in (hung, other):
        bus.close()

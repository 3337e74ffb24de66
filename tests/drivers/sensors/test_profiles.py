"""Each sensor profile against its emulator, against its maker's own examples, and in the settings."""

import re

import pytest

from drivers.emulators.emulator import Emulator
from drivers.emulators.faults import Fault
from drivers.emulators.modbus_device import words_at
from drivers.emulators.rig import SENSORS, Rig
from drivers.emulators.sensors import MODBUS_SENSORS
from drivers.sensors.monitor import SensorValues
from drivers.sensors.profile import SENSOR_PROFILES
from pvmodel.errors import InputError
from tests.drivers.sensors.rig import AMPLE, load_in, monitor_of, report_of
from tests.support import ROOT


def rig_of(profile, link=None, **scenario):
    rig = Rig(load_in(**scenario))
    rig.add_sensor(profile, link)
    return rig


def test_every_profile_has_an_emulator():
    assert set(SENSOR_PROFILES.names()) == {*SENSORS, "mock"}


@pytest.mark.parametrize("link", ["tcp", "rtu+tcp", "serial"])
async def test_every_sensor_is_read_on_one_bus_with_an_instrument_and_never_written(link):
    with Rig(load := load_in()) as rig:
        rig.add_instrument(emulator := Emulator("boost", load, link))
        for profile in SENSORS:
            rig.add_sensor(profile)
        monitor = monitor_of(
            *(table | AMPLE for table in rig.sensor_settings), driver=emulator.driver_settings
        )
        reports = await monitor.read_once()
    pyranometers = [SensorValues(812)] * (len(SENSORS) - 2)
    expected = [SensorValues(812, 41.5), *pyranometers, SensorValues(temperature=41.5)]
    assert [report.values for report in reports] == expected
    function_at = 7 if link == "tcp" else 1
    requests = [request for sensor in emulator.device.neighbours for request in sensor.requests]
    assert {request[function_at] for request in requests} == {3, 4}
    assert not emulator.device.requests


@pytest.mark.parametrize("profile", MODBUS_SENSORS)
async def test_night_reads_as_zero(profile):
    with rig_of(profile, irradiance=0, temperature=-0.1) as rig:
        report = await report_of(rig.sensor_settings[0])
    assert (report.values.irradiance, report.problem) == (0, None)


@pytest.mark.parametrize(
    ("profile", "problem"),
    [
        ("imt-si-rs485", "no probe fitted"),
        ("kipp-smp", "void"),
        ("hukseflux-sr05", "no value"),
        ("eko-ms80s", "no value"),
        ("apogee-sp522", "busy"),
        ("generic-pyranometer", "cannot be"),
        ("ds18b20", "85 C"),
    ],
)
async def test_a_false_value_is_no_reading(profile, problem):
    with rig_of(profile) as rig:
        rig.inject(Fault.SENSOR_FALSE)
        report = await report_of(rig.sensor_settings[0])
    assert report.values == SensorValues(812 if profile == "imt-si-rs485" else None)
    assert problem in report.problem


@pytest.mark.parametrize(
    ("profile", "address", "words", "irradiance"),
    [
        ("kipp-smp", 2, "0001 0000 0000 03E5", 997),
        ("kipp-smp", 2, "0001 0008 FFFF 0063", 990),
        ("kipp-smp", 2, "0001 0000 0002 3039", 123.45),
        ("kipp-smp", 2, "0005 0000 0000 03E5", None),
        ("kipp-smp", 2, "0001 0040 0000 03E5", None),
        ("hukseflux-sr05", 2, "0001 7C4F", 973.59),
        ("eko-ms80s", 2, "4145 851E", 12.345),
    ],
)
async def test_the_makers_examples(profile, address, words, irradiance):
    with rig_of(profile) as rig:
        rig.sensors[0].registers = lambda: words_at(address, bytes.fromhex(words))
        assert (await report_of(rig.sensor_settings[0])).values.irradiance == irradiance


@pytest.mark.parametrize(
    ("profile", "frame"),
    [("apogee-sp522", "01 03 00 00 00 02 C4 0B"), ("generic-pyranometer", "01 03 00 00 00 01 84 0A")],
)
async def test_the_makers_requests(profile, frame):
    with rig_of(profile, "serial") as rig:
        await report_of(rig.sensor_settings[0])
    assert rig.sensors[0].requests[0] == bytes.fromhex(frame)


@pytest.mark.parametrize("is_silent", [False, True])
async def test_an_optional_register_that_the_sensor_lacks_is_asked_for_once(is_silent):
    with rig_of("apogee-sp522") as rig:
        device, answer = rig.sensors[0], rig.sensors[0].answer
        device.unknown = [43]
        device.answer = lambda request, link: b"" if is_silent and request[9] == 43 else answer(request, link)
        monitor = monitor_of(rig.sensor_settings[0] | {"timeout": 1})
        for _ in range(2):
            assert (await monitor.read_once())[0].values.irradiance == 812
    assert [request[9] for request in device.requests] == [0, 43, 0]


async def test_corrections_apply_and_a_dirty_sensor_reads_low():
    with rig_of("imt-si-rs485", irradiance=800) as rig:
        rig.inject(Fault.SENSOR_DIRTY)
        report = await report_of(
            rig.sensor_settings[0] | {"irradiance_gain": 1.1, "temperature_offset": -1.5}
        )
    assert report.values == SensorValues(660, 40)


async def test_a_sensor_on_the_instruments_adapter_shares_its_echo():
    with Rig(load := load_in()) as rig:
        rig.add_instrument(emulator := Emulator("maynuo-m97", load))
        rig.add_sensor("kipp-smp")
        rig.inject(Fault.ECHO)
        table = rig.sensor_settings[0]
        assert "echo = true" in (await report_of(table, driver=emulator.driver_settings)).problem
        report = await report_of(table, driver=emulator.driver_settings | {"echo": True})
    assert report.values.irradiance == 812


MAYNUO = {"kind": "modbus", "address": "/dev/ttyNONE", "profile": "maynuo-m97"}
KIPP = {"profile": "kipp-smp", "address": "/dev/../dev/ttyNONE"}


@pytest.mark.parametrize(
    ("tables", "driver", "complaint"),
    [
        ([{"profile": "kipp"}], None, r"sensors\[1\]: .*one of: apogee-sp522"),
        ([KIPP | {"gives": ["temperature"]}], None, "kipp-smp has no temperature"),
        ([KIPP | {"address": "COM3"}], None, "should look like"),
        ([{"profile": "ds18b20"}], MAYNUO, "address is needed, like /sys/bus/w1"),
        ([{"profile": "mock"}], MAYNUO, "needs its scene"),
        ([KIPP], MAYNUO, "the instrument is also unit 1"),
        ([KIPP, KIPP | {"profile": "eko-ms80s"}], None, r"sensors\[2\]: kipp-smp is also unit 1"),
        ([KIPP], {"kind": "scpi", "address": "/dev/ttyNONE"}, "cannot carry Modbus too"),
    ],
)
def test_bad_settings_are_explained(tables, driver, complaint):
    with pytest.raises(InputError, match=complaint):
        monitor_of(*tables, driver=driver)


def test_a_profile_cannot_allow_a_write(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'extends = "apogee-sp522"\nregisters.id = { address = 48, write = "setup" }'
    )
    with pytest.raises(InputError, match="only ever read"):
        monitor_of(KIPP | {"profile": "mine.toml"}, directory=tmp_path)


async def test_the_example_in_the_manual_works(tmp_path):
    section = (ROOT / "docs/profiles.md").read_text().partition("## Sensors")[2]
    (tmp_path / "mine.toml").write_text(re.search(r"```toml\n(.*?)```", section, re.S)[1])
    with rig_of("imt-si-rs485") as rig:
        rig.sensors[0].registers = lambda: {0: 0, 1: 8120, 8: 0xFFFF}
        report = await report_of(rig.sensor_settings[0] | {"profile": "mine.toml"}, directory=tmp_path)
    assert report.values == SensorValues(812, -0.1)

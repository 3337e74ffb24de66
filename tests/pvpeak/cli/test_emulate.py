import json
import os
import subprocess
import tomllib
from contextlib import contextmanager

import pytest

from drivers.mock.timing import IDEAL, KINDS
from pvmodel.errors import InputError
from pvpeak.commands import emulate as commands
from pvpeak.commands.emulate import start_emulator
from tests.drivers.rig import emulate
from tests.drivers.sensors.rig import AMPLE, monitor_of
from tests.support import PVPEAK, pvpeak, write_settings

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@contextmanager
def emulating(*arguments, last="[driver]"):
    with subprocess.Popen([PVPEAK, "emulate", *arguments], **PIPES) as process:
        try:
            settings = ""
            while not settings.partition(last)[2].endswith("\n\n"):
                settings += process.stdout.readline() or pytest.fail(process.stderr.read())
            yield process, settings
        finally:
            process.terminate()


def test_the_settings_that_it_prints_reach_it_and_typed_faults_take_effect(tmp_path):
    path = tmp_path / "emulated.toml"
    with emulating("Siglent-SDL1000X", "--timing", "ideal") as (process, settings):
        path.write_text(f'{settings}[control]\nperiod = 0.002\nsettle = 0\n[store]\ndirectory = "state"\n')
        swept = pvpeak("sweep", "-c", path, "--points", 40, "--json")
        assert json.loads(swept.stdout)["p_mp"] == pytest.approx(250, rel=0.02)
        print("power-cut", file=process.stdin, flush=True)
        assert "power-cut started\n" in iter(process.stderr.readline, "")
        assert pvpeak("check", "-c", path).returncode == 1
    assert process.returncode == 0


def test_with_settings_it_takes_their_array_and_prints_only_the_driver(tmp_path):
    emulator, settings = start_emulator("ea-el", write_settings(tmp_path, modules=3), "shade", "rtu+tcp", 0)
    with emulator:
        assert emulator.device.sense()[0] > 100
        address = f"rtu+tcp://127.0.0.1:{emulator.port}"
        assert tomllib.loads(settings) == {
            "driver": {"kind": "modbus", "address": address, "profile": "ea-el"}
        }


@pytest.mark.parametrize(
    ("in_settings", "option", "expected"),
    [
        ("", None, KINDS["sluggish"]),
        ('timing = "ideal"', None, IDEAL),
        ('timing = "ideal"', "quick", KINDS["quick"]),
    ],
)
def test_timing_is_the_models_own_unless_another_is_named(tmp_path, in_settings, option, expected):
    path = write_settings(tmp_path, f'[driver]\nkind = "mock"\n{in_settings}')
    with start_emulator("korad-kel103", path, None, None, 0, option)[0] as emulator:
        assert emulator.device.load.flaws.timing == expected


def test_what_cannot_be_emulated_is_explained():
    with pytest.raises(InputError, match="there is one for: rigol-dl3000"):
        start_emulator("rigol", None, None, None, 0)
    with pytest.raises(InputError, match="has no tcp link; it has serial"):
        start_emulator("maynuo-m97", None, None, "tcp", 0)
    with emulate() as first, pytest.raises(InputError, match="already in use"):
        start_emulator("boost", None, None, None, first.port)


async def sensor_values(tmp_path, settings):
    tables = tomllib.loads(settings)
    sensors = (table | AMPLE for table in tables["sensors"])
    reports = await monitor_of(*sensors, driver=tables["driver"], directory=tmp_path).read_once()
    return [(report.values.irradiance, report.values.temperature) for report in reports]


async def test_sensors_join_a_modbus_instruments_bus_and_its_scenario(tmp_path):
    (scenario := tmp_path / "dim.toml").write_text("irradiance = 500\ntemperature = 50")
    arguments = ("maynuo-m97", "--sensor", "Kipp-SMP", "--sensor", "ds18b20", "--scenario", scenario)
    with emulating(*arguments, last='"ds18b20"') as (process, settings):
        tables = tomllib.loads(settings)
        assert tables["sensors"][0] == {
            "profile": "kipp-smp",
            "address": tables["driver"]["address"],
            "unit": 2,
        }
        assert await sensor_values(tmp_path, settings) == [(500, None), (None, 50)]
        print("sensor-false", file=process.stdin, flush=True)
        assert "sensor-false started\n" in iter(process.stderr.readline, "")
        assert await sensor_values(tmp_path, settings) == [(None, None)] * 2
    assert not os.access(tables["sensors"][1]["address"], os.F_OK)


@pytest.mark.parametrize(
    ("profile", "sensors", "kind", "expected"),
    [
        ("imt-si-rs485", [], "mock", [(1000, 25)]),
        ("ds18b20", ["eko-ms80s", "kipp-smp"], "mock", [(None, 25), (1000, None), (1000, None)]),
        ("rigol-dl3000", ["imt-si-rs485"], "scpi", [(1000, 25)]),
        ("morningstar-tristar", ["imt-si-rs485"], "modbus", [(1000, 25)]),
    ],
)
async def test_the_settings_printed_for_a_sensor_reach_it(tmp_path, profile, sensors, kind, expected):
    with commands.emulating(profile, sensors, scenario="clear") as (_, settings):
        assert tomllib.loads(settings)["driver"]["kind"] == kind
        assert await sensor_values(tmp_path, settings) == expected


@pytest.mark.parametrize(
    ("profile", "sensors", "complaint"),
    [("kipp", [], "there is one for: rigol.*kipp-smp"), ("boost", ["boost"], "there are: imt-si-rs485")],
)
def test_a_sensor_that_cannot_be_emulated_is_explained(profile, sensors, complaint):
    with pytest.raises(InputError, match=complaint), commands.emulating(profile, sensors):
        pass

"""Sensors beside the loop: their readings, and what they say of the array."""

import asyncio

import pytest

from controller import load_config
from controller.daemon.wording import describe_status
from controller.history.periods import Period
from controller.history.reader import read_history
from controller.outputs.metrics import Metrics
from drivers.interface import LinkError
from drivers.sensors.mock import MockSensor
from pvmodel.errors import InputError
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, tracking, until
from tests.support import write_settings

SENSORS = '[[sensors]]\nprofile = "imt-si-rs485"\n[[sensors]]\nprofile = "ds18b20"\n'


def in_weather(directory, irradiance=800, temperature=45):
    """The [driver] table of a mock, whose sensors read this whatever array the test gives the daemon."""
    (directory / "sky.toml").write_text(f"irradiance = {irradiance}\ntemperature = {temperature}\n")
    return MOCK + 'scenario = "sky.toml"\n'


def kinds(service):
    return {finding["kind"] for finding in service.status().findings}


async def test_readings_reach_the_status_the_metrics_and_the_history(tmp_path):
    mock = ScriptedMock({"irradiance": 800, "temperature": 45})
    async with daemon(
        tmp_path, in_weather(tmp_path) + SENSORS + "[control]\nperiod = 0.5\n", mock
    ) as service:
        await asyncio.sleep(125)
        status, metrics = service.status(), Metrics(service).text().decode()
    assert (status.irradiance, status.temperature) == pytest.approx((800, 45))
    assert 0.9 < status.performance_ratio < 1.03
    assert "Sensors     800 W/m2, 45.0 C" in describe_status(status.as_json())
    assert 'pvpeak_irradiance_watts_per_square_meter{array="roof"} 800' in metrics
    assert 'pvpeak_module_temperature_celsius{array="roof"} 45' in metrics
    with read_history(tmp_path / "roof.state") as reader:
        point = list(reader.points(Period()))[-1]
    assert (point.irradiance, point.temperature) == pytest.approx((800, 45))


async def test_a_sensor_that_fails_becomes_null_and_tracking_goes_on(tmp_path, monkeypatch):
    def absent(_):
        raise LinkError("no reply")

    async with daemon(tmp_path, MOCK + SENSORS, ScriptedMock()) as service:
        await tracking(service)
        monkeypatch.setattr(MockSensor, "read", absent)
        await asyncio.sleep(10)
        status = service.status()
        assert 'pvpeak_sensor_ok{array="roof",quantity="irradiance"} 0' in Metrics(service).text().decode()
    assert (status.irradiance, status.temperature, status.state) == (None, None, "tracking")
    assert "no irradiance reading" in describe_status(status.as_json())


async def test_a_wrong_sensor_stops_a_start_but_not_a_running_daemon(tmp_path):
    wrong = MOCK + '[[sensors]]\nprofile = "ds18b20"\ngives = ["irradiance"]\n'
    with pytest.raises(InputError, match=r"roof.toml: sensors\[1\]: gives"):
        async with daemon(tmp_path, wrong):
            pass
    async with daemon(tmp_path) as service:
        for rest, irradiance in ((MOCK + SENSORS, 1000), (wrong, 1000), (MOCK, None)):
            write_settings(tmp_path, rest)
            await service.reload()
            await asyncio.sleep(6)
            assert service.status().irradiance == irradiance


@pytest.mark.parametrize(
    ("array", "found"),
    [({}, set()), ({"irradiance": 650}, {"low_current"}), ({"temperature": 80}, {"low_voltage"})],
)
@pytest.mark.parametrize("curves", ["[hotspot]\ninterval = 40\n", "[sweeps]\ninterval = 60\npoints = 30\n"])
async def test_an_array_below_its_datasheet_is_a_finding_that_outlives_a_restart(
    tmp_path, array, found, curves
):
    rest = in_weather(tmp_path) + "[control]\nperiod = 0.5\n" + curves
    mock = ScriptedMock({"irradiance": 800, "temperature": 45} | array)
    async with daemon(tmp_path, rest + SENSORS, mock) as service:
        await asyncio.sleep(150)
        assert kinds(service) == found
        assert service.seen.kinds.count("finding") == len(found)
    async with daemon(tmp_path, rest + SENSORS, mock) as service:
        assert kinds(service) == found
    async with daemon(tmp_path, rest, mock) as service:  # with no sensor, nothing could ever clear it
        await until(lambda: not kinds(service))


@pytest.mark.parametrize(
    ("sensor_reads", "blamed"), [(500, "The sensor may be dirty"), (1100, "The array may")]
)
async def test_a_sensor_that_disagrees_with_isc_for_long_is_warned_of_once(tmp_path, sensor_reads, blamed):
    rest = in_weather(tmp_path, sensor_reads) + SENSORS + "[control]\nperiod = 5\n"
    async with daemon(tmp_path, rest, ScriptedMock({"irradiance": 800, "temperature": 45})) as service:
        await asyncio.sleep(1800)
        assert not service.status().warnings
        await asyncio.sleep(2400)
        (warning,) = service.status().warnings
    assert blamed in warning
    assert service.seen.kinds.count("sensor") == 1


def test_sensors_in_any_letter_case_are_read(tmp_path):
    path = write_settings(tmp_path, MOCK + '[[Sensors]]\nProfile = "mock"\n[Sweeps]\nDirection = "Both"\n')
    config = load_config(path)
    assert (config.sensors[0].profile, config.sweeps.direction) == ("mock", "both")


def test_single_brackets_are_named_as_the_mistake(tmp_path):
    with pytest.raises(InputError, match="double brackets"):
        load_config(write_settings(tmp_path, MOCK + '[sensors]\nprofile = "mock"\n'))

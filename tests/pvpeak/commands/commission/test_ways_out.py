"""The command on emulated instruments, and each way that it can end."""

import asyncio
import json
import signal
import subprocess
import time

import pytest

from controller import load_config
from controller.daemon.service import running
from controller.daemon.store.folder import AlreadyRunning, Store, store_directory
from drivers.interface import DriverError
from drivers.mock.timing import IDEAL
from pvpeak.commands.commission.run import commission_until
from tests.drivers.rig import CLEAR, emulate
from tests.pvpeak.simulated_time import DriverInStep, run_simulated
from tests.support import PVPEAK, pvpeak, write_settings

QUICK = "[control]\nperiod = 0.005\nsettle = 0\nmax_slew = 50000\n"


def settings(tmp_path, emulator, rest=""):
    return write_settings(tmp_path, f"{emulator.driver_toml}timeout = 20\n{rest}")


def commission(tmp_path, emulator, after_10_s=lambda stop: None):
    config = load_config(settings(tmp_path, emulator))

    async def test():
        stop = asyncio.Event()
        asyncio.get_running_loop().call_later(10, after_10_s, stop)
        return await commission_until(config, stop, DriverInStep(config))

    try:
        return run_simulated(test(), emulator)
    finally:
        assert emulator.device.is_safe
        assert not emulator.device.abuses


@pytest.mark.parametrize(
    ("profile", "delay_s", "lowest_volts"),
    [("rigol-dl3000", 0.96, 0), ("ea-el", 0.16, 0), ("morningstar-tristar", 2.46, 13.2)],
)
def test_it_measures_an_emulator_s_own_timing_and_reach(tmp_path, profile, delay_s, lowest_volts):
    with emulate(profile, timing=None) as emulator:
        figures = commission(tmp_path, emulator).as_json()
    assert delay_s - 0.07 < figures["delay_s"] < delay_s + figures["period_s"]
    assert figures["lowest_volts"] == pytest.approx(lowest_volts, abs=0.2)
    assert "reach" not in [each["about"] for each in figures["disagreements"]]


def test_run_starts_with_what_it_learnt_and_a_second_test_starts_afresh(tmp_path):
    with emulate("rigol-dl3000", timing=None) as emulator:
        commission(tmp_path, emulator)
    with emulate("rigol-dl3000", timing=IDEAL) as emulator:
        config = load_config(settings(tmp_path, emulator))

        async def first_status():
            async with running(config, DriverInStep(config)) as service:
                await asyncio.sleep(0.15)
                return service.status().as_json()

        assert run_simulated(first_status())["response"]["delay_s"] == pytest.approx(1.0, abs=0.11)
        assert commission(tmp_path, emulator).as_json()["delay_s"] == 0.1


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [({"irradiance": 0}, "It is dark"), ({"irradiance": 10}, "Try again in more light")],
)
def test_too_little_light_is_refused(tmp_path, scenario, cause):
    with emulate("rigol-dl3000", scenario, timing=None) as emulator, pytest.raises(DriverError, match=cause):
        commission(tmp_path, emulator)


def test_a_full_battery_is_refused(tmp_path):
    with emulate("morningstar-tristar") as emulator, pytest.raises(DriverError, match="full battery"):
        emulator.inject("battery-full")
        commission(tmp_path, emulator)


@pytest.mark.parametrize(
    ("fault", "cause", "latches"),
    [
        ("frozen", "serving old numbers", False),
        ("trip", "over-current", True),
        ("input-off", "found off", True),
    ],
)
def test_trouble_on_the_way_ends_it_with_the_cause(tmp_path, fault, cause, latches):
    with emulate("rigol-dl3000", timing=None) as emulator:
        with pytest.raises(DriverError, match=cause):
            commission(tmp_path, emulator, after_10_s=lambda _: emulator.inject(fault))
        assert emulator.device.t < 30
    assert bool(Store(tmp_path / "roof.state").fault()) == latches


def test_an_input_that_stays_on_is_never_called_safe(tmp_path):
    with emulate("rigol-dl3000") as emulator, pytest.raises(DriverError, match="NOT confirmed"):
        config = load_config(settings(tmp_path, emulator))
        emulator.inject("stuck-on")
        run_simulated(commission_until(config, asyncio.Event(), DriverInStep(config)), emulator)


def test_a_latched_fault_keeps_the_input_off(tmp_path):
    with emulate("rigol-dl3000") as emulator:
        path = settings(tmp_path, emulator)
        store = Store(store_directory(load_config(path)))
        store.create(path)
        store.latch_fault("someone is working on the roof")
        with pytest.raises(DriverError, match="`pvpeak reset`: someone is working"):
            commission(tmp_path, emulator)
        assert not emulator.device.switched_on


async def test_a_running_daemon_is_left_alone(tmp_path):
    config = load_config(write_settings(tmp_path))
    async with running(config) as service:
        with pytest.raises(AlreadyRunning, match="needs the instrument to itself"):
            await commission_until(config, asyncio.Event())
        assert service.status().fault is None


def test_the_command_prints_json_and_records_a_trace(tmp_path):
    with emulate("rigol-dl3000", CLEAR) as emulator:
        done = pvpeak(
            "commission", "-c", settings(tmp_path, emulator, QUICK), "--json", "--trace", tmp_path / "t"
        )
        assert (done.returncode, emulator.device.is_safe) == (0, True), done.stderr
    assert json.loads(done.stdout)["limits"] == {"volts": 150, "amps": 60, "watts": 350}
    assert ":MEAS:VOLT?" in (tmp_path / "t").read_text()


def test_ctrl_c_ends_it_safe(tmp_path):
    with emulate("rigol-dl3000", timing=None) as emulator:
        command = [PVPEAK, "commission", "-c", settings(tmp_path, emulator)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while not emulator.device.input_on and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(signal.SIGINT)
            assert "it was interrupted" in process.stderr.read()
        assert (process.returncode, emulator.device.is_safe) == (1, True)

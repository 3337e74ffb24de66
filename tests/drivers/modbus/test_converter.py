"""A boost converter: its duty, its reach, and the limits on its output."""

import pytest

from drivers.interface import InstrumentFault, Ratings
from tests.drivers.rig import (
    NO_LIMITS,
    connected,
    emulate,
    reading_at,
    running,
    steady_source,
    write_profile,
)

BOTH = pytest.mark.parametrize("profile", ["boost", "boost-duty"])


async def settled_at(driver, volts, samples=12):
    return [await reading_at(driver, volts) for _ in range(samples)][-1]


async def test_feedback_removes_the_error_of_the_duty_formula():
    with emulate("boost-duty") as emulator:
        async with running(emulator) as driver:
            assert (await reading_at(driver, 30)).volts > 31
            assert (await settled_at(driver, 30)).volts == pytest.approx(30, abs=0.01)
            emulator.device.battery_volts = 55
            assert (await settled_at(driver, 30, samples=5)).volts == pytest.approx(30, abs=0.05)


@pytest.mark.parametrize("unreachable", [0.0, 41.0])
async def test_the_duty_stays_within_its_limits_and_feedback_does_not_wind_up(tmp_path, unreachable):
    settings = write_profile(
        tmp_path, 'extends = "boost-duty"\nconverter = { min_duty = 0.05, max_duty = 0.6 }'
    )
    with emulate("boost-duty") as emulator:
        async with running(emulator, **settings) as driver:
            await settled_at(driver, 30)
            await settled_at(driver, unreachable)
            assert 0.05 <= emulator.device.duty <= 0.6
            assert (await settled_at(driver, 30, samples=2)).volts == pytest.approx(30, abs=0.4)


async def test_a_duty_that_the_converter_clamps_gives_the_true_reading():
    with emulate("boost-duty") as emulator:
        emulator.inject("clamped")
        async with running(emulator) as driver:
            assert (await settled_at(driver, 2)).volts == pytest.approx(10.5, abs=0.3)


@BOTH
async def test_output_current_is_curtailed_to_just_under_its_limit_and_then_let_go(profile):
    with emulate(profile) as emulator:
        async with running(emulator, output_limits=Ratings(56, 3)) as driver:
            await reading_at(driver, 31)
            for _ in range(25):
                reading = await reading_at(driver, 31)
                assert emulator.device.output_amps < 3
            assert reading.curtailed
            assert emulator.device.output_amps == pytest.approx(0.97 * 3, rel=0.02)
            emulator.device.load.source = steady_source({"irradiance": 400})
            reading = await settled_at(driver, 31)
            assert not reading.curtailed
            assert reading.volts == pytest.approx(31, abs=0.05)


@BOTH
async def test_a_full_battery_is_curtailed_to_just_under_the_voltage_limit(profile):
    with emulate(profile) as emulator:
        async with running(emulator, output_limits=Ratings(55.2, 10)) as driver:
            assert not (await settled_at(driver, 31)).curtailed
            emulator.inject("battery-full")
            assert (await settled_at(driver, 31, samples=60)).curtailed
            assert emulator.device.output_volts == pytest.approx(0.97 * 55.2, abs=0.1)


@pytest.mark.parametrize("volts", [10, 20, 31])
async def test_a_lost_output_does_not_make_the_duty_run_away(volts):
    with emulate("boost-duty") as emulator:
        async with running(emulator, output_limits=Ratings(55, 10)) as driver:
            await settled_at(driver, volts)
            duty = emulator.device.duty
            emulator.device.over_output_volts.enabled = False  # leave it to the driver
            emulator.inject("output-lost")
            with pytest.raises(InstrumentFault, match="come loose"):
                await settled_at(driver, volts, samples=2)
            assert emulator.device.is_safe
            assert emulator.device.duty < duty + 0.01


async def test_an_output_that_creeps_up_is_curtailed_and_then_tripped(monkeypatch):
    monkeypatch.setattr("drivers.modbus.output_guard.GRACE_S", 0.0)
    with emulate("boost") as emulator:
        async with running(emulator, output_limits=Ratings(55, 10)) as driver:
            await settled_at(driver, 31)
            emulator.inject("output-lost")
            with pytest.raises(InstrumentFault, match="curtailing does not hold it"):
                await settled_at(driver, 31)
            assert emulator.device.is_safe
            assert emulator.device.highest_output_volts < 1.05 * 55


async def test_an_output_that_reads_zero_is_a_fault():
    with emulate("boost-duty") as emulator:
        async with running(emulator) as driver:
            emulator.inject("output-lost")
            emulator.device.input_on, emulator.device._pumped_volts = True, lambda: 0.0
            with pytest.raises(InstrumentFault, match="output or its sensor is lost"):
                await reading_at(driver, 31)
            assert emulator.device.is_safe


async def test_it_can_be_switched_off_when_its_sensors_are_dead():
    with emulate("boost") as emulator:
        device, registers = emulator.device, emulator.device.registers
        device.input_on, device.registers = True, lambda: registers() | {0x0104: 0xFFFF, 0x0105: 0xFFFF}
        async with connected(emulator) as driver:
            await driver.make_safe()
        assert device.is_safe


async def test_its_own_protections_and_watchdog_are_set():
    with emulate("boost") as emulator:
        async with running(emulator, output_limits=Ratings(55, 10)):
            device = emulator.device
            found = (device.over_output_volts.level, device.over_output_amps.level, device.watchdog_s)
            assert found == pytest.approx((60.5, 11, 10))


async def test_it_does_not_run_with_no_limit_on_its_output():
    with emulate("boost") as emulator:
        emulator.device.unknown = [0x0016, 0x0018]
        async with connected(emulator, output_limits=Ratings(amps=5)) as driver:
            assert (await driver.connect()).needs_limits == ("output_volts",)
            with pytest.raises(InstrumentFault, match="output_volts"):
                await driver.start(NO_LIMITS)
        assert not emulator.device.switched_on


async def test_a_user_moves_and_rescales_registers(tmp_path):
    text = """
        extends = "boost"
        [registers]
        volts = { address = 0x0300, type = "u16", scale = 0.01 }
        amps = { address = 0x0301, type = "i32", divisor = 1000, word_order = "little" }
    """
    with emulate("boost") as emulator:
        device, registers = emulator.device, emulator.device.registers
        device.registers = lambda: registers() | {0x0300: 3105, 0x0301: 8070, 0x0302: 0}
        async with connected(emulator, **write_profile(tmp_path, text)) as driver:
            reading = await driver.measure()
    assert (reading.volts, reading.amps) == pytest.approx((31.05, 8.07))

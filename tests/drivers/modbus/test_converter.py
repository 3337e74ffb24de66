"""A boost converter: its duty, its reach, and the limits on its output."""

import pytest

from drivers.emulators.faults import Fault
from drivers.interface import InstrumentFault, LinkError, Ratings
from drivers.mock.timing import IDEAL, KINDS
from tests.drivers.modbus.simulated import NOISY, Bench
from tests.drivers.rig import (
    NO_LIMITS,
    SHADED,
    connected,
    emulate,
    reading_at,
    running,
    steady_source,
    write_profile,
)
from tests.drivers.sensors.rig import load_in

BOTH = pytest.mark.parametrize("profile", ["boost", "boost-duty"])
LOOSE = Ratings(55.2, 13)


def test_the_duty_formula_learns_the_losses(monkeypatch):
    bench = Bench(monkeypatch, "boost-duty", output=LOOSE).start()
    assert bench.hold_for(30, 3).volts == pytest.approx(30, abs=0.01)
    bench.device.battery_volts = 50
    assert bench.hold_for(30, 1).volts == pytest.approx(30, abs=0.05)


@pytest.mark.parametrize("henries", [15e-6, 47e-6, 470e-6])
def test_a_set_point_is_reached_in_dim_light_whatever_the_inductor(monkeypatch, henries):
    bench = Bench(monkeypatch, "boost-duty", steady_source({"irradiance": 80}), LOOSE)
    bench.device.circuit.henries = henries
    bench.start()
    for volts in (28, 12, 31):
        assert bench.hold_for(volts, 6).volts == pytest.approx(volts, abs=0.2)


@pytest.mark.parametrize(("irradiance", "henries"), [(150, 47e-6), (80, 47e-6), (80, 470e-6)])
def test_duty_control_tracks_in_dim_light(monkeypatch, irradiance, henries):
    bench = Bench(monkeypatch, "boost-duty", steady_source({"irradiance": irradiance}), LOOSE, **NOISY)
    bench.device.circuit.henries = henries
    bench.start().track_for(8)
    assert bench.track_for(3) > 0.98


@pytest.mark.parametrize("unreachable", [0.0, 41.0])
def test_the_duty_stays_within_its_limits_and_nothing_winds_up(monkeypatch, tmp_path, unreachable):
    write_profile(tmp_path, 'extends = "boost-duty"\nconverter = { min_duty = 0.05, max_duty = 0.6 }')
    bench = Bench(monkeypatch, "boost-duty", output=LOOSE, timing=IDEAL, mine=tmp_path / "mine.toml").start()
    bench.hold_for(30, 1)
    bench.hold_for(unreachable, 1)
    assert 0.05 <= bench.device.duty <= 0.6
    assert bench.hold_for(30, 0.1).volts == pytest.approx(30, abs=0.4)


def test_a_duty_that_the_converter_clamps_gives_the_true_reading(monkeypatch):
    bench = Bench(monkeypatch, "boost-duty", timing=IDEAL)
    bench.device.inject(Fault.CLAMPED)
    assert bench.start().hold_for(2, 1).volts == pytest.approx(10.5, abs=0.3)


@BOTH
def test_output_current_is_curtailed_to_just_under_its_limit_and_then_let_go(monkeypatch, profile):
    bench = Bench(monkeypatch, profile, output=Ratings(56, 3), timing=IDEAL).start()
    assert bench.hold_for(31, 4).curtailed
    assert bench.device.output_amps == pytest.approx(0.97 * 3, rel=0.02)
    assert bench.device.highest_output_amps < 3
    bench.device.load.source = steady_source({"irradiance": 400})
    reading = bench.hold_for(31, 3)
    assert not reading.curtailed
    assert reading.volts == pytest.approx(31, abs=0.05)


@BOTH
@pytest.mark.parametrize("timing", ["converter", "averaging"])
def test_no_step_passes_a_tight_limit_however_old_the_readings(monkeypatch, profile, timing):
    bench = Bench(monkeypatch, profile, output=Ratings(55.2, 1), timing=KINDS[timing], **NOISY).start()
    bench.hold_for(31, 9)
    assert 0.8 < bench.device.output_amps <= bench.device.highest_output_amps < 1


@BOTH
def test_a_search_through_shade_does_not_pass_a_tight_limit(monkeypatch, profile):
    bench = Bench(monkeypatch, profile, steady_source(SHADED), Ratings(55.2, 1), **NOISY).start()
    bench.track_for(10)
    assert 0.8 < bench.device.output_amps <= bench.device.highest_output_amps < 1


@pytest.mark.parametrize("error", [-0.005, 0.005])
def test_a_set_points_error_neither_stalls_the_approach_nor_passes_the_limit(monkeypatch, error):
    bench = Bench(monkeypatch, "boost", output=Ratings(55.2, 1), setpoint_error=error, **NOISY).start()
    bench.hold_for(31, 7)
    assert 0.8 < bench.device.output_amps <= bench.device.highest_output_amps < 1


@BOTH
@pytest.mark.parametrize(("timing", "seconds"), [("converter", 12), ("averaging", 20)])
def test_a_resistor_is_fed_at_just_under_the_voltage_limit(monkeypatch, profile, timing, seconds):
    bench = Bench(monkeypatch, profile, output=Ratings(60, 13), timing=KINDS[timing], **NOISY)
    bench.device.battery_volts, bench.device.load_ohms = 0, 20
    bench.start().track_for(seconds)
    assert 55 < bench.device.output_volts <= bench.device.highest_output_volts < 60


@BOTH
def test_a_full_battery_is_curtailed_to_just_under_the_voltage_limit(monkeypatch, profile):
    bench = Bench(monkeypatch, profile, output=Ratings(55.2, 10), timing=IDEAL).start()
    assert not bench.hold_for(31, 1).curtailed
    bench.device.inject(Fault.BATTERY_FULL)
    assert bench.hold_for(31, 4).curtailed
    assert bench.device.output_volts == pytest.approx(0.97 * 55.2, abs=0.1)


@BOTH
@pytest.mark.parametrize("freeze_after_s", [None, 0.0, 4.0])
def test_frozen_readings_never_walk_the_output_to_its_limit(monkeypatch, profile, freeze_after_s):
    bench = Bench(monkeypatch, profile, output=Ratings(55.2, 1), **NOISY).start()
    if freeze_after_s is not None:
        bench.hold_for(37.6 if not freeze_after_s else 31, freeze_after_s)
    bench.device.inject(Fault.FROZEN)
    with pytest.raises(LinkError, match="frozen"):
        bench.hold_for(31, 15)
    assert bench.device.highest_output_amps < 1
    assert bench.device.is_safe


@BOTH
def test_readings_that_freeze_before_the_sun_comes_out_do_not_take_a_battery_to_its_trip(
    monkeypatch, profile
):
    brightening = load_in(irradiance=[[0, 150], [16, 150], [19, 1000]]).source
    bench = Bench(monkeypatch, profile, brightening, Ratings(54, 13), **NOISY)
    bench.device.battery_volts, bench.device.load_ohms = 50, 2.5  # full sun would take it past 60 V
    bench.start().track_for(14 - bench.clock.now)
    bench.device.inject(Fault.FROZEN)
    with pytest.raises(LinkError, match="frozen"):
        bench.track_for(10)
    assert bench.device.highest_output_volts < 54
    assert bench.device.is_safe


@BOTH
def test_a_gateway_that_caches_every_register_is_a_link_error_and_can_still_be_told_off(monkeypatch, profile):
    bench = Bench(monkeypatch, profile, output=Ratings(55.2, 1), **NOISY).start()
    bench.track_for(3)
    cached = bench.device.registers()
    bench.device.registers = lambda: cached
    for attempt in (lambda: bench.track_for(10), bench.start):
        with pytest.raises(LinkError):
            attempt()
    assert bench.device.highest_output_amps < 1
    assert bench.device.is_safe


def test_it_stays_off_until_frozen_readings_move_again(monkeypatch):
    bench = Bench(monkeypatch, "boost", output=Ratings(55.2, 3), timing=IDEAL).start()
    assert bench.hold_for(31, 12).curtailed  # a meter with no noise repeats itself, and is not frozen
    bench.device.inject(Fault.FROZEN)
    for attempt in (lambda: bench.hold_for(31, 15), bench.start):
        with pytest.raises(LinkError, match="frozen"):
            attempt()
    assert bench.device.switched_on == 1
    bench.device.clear(Fault.FROZEN)
    assert bench.start().hold_for(31, 2).amps > 3


@pytest.mark.parametrize("volts", [10, 20, 31])
def test_a_lost_output_does_not_make_the_duty_run_away(monkeypatch, volts):
    bench = Bench(monkeypatch, "boost-duty", output=Ratings(55, 10), timing=IDEAL).start()
    bench.hold_for(volts, 1)
    device, duty = bench.device, bench.device.duty
    device.over_output_volts.enabled = False  # leave it to the driver
    device.inject(Fault.OUTPUT_LOST)
    with pytest.raises(InstrumentFault, match="come loose"):
        bench.hold_for(volts, 0)
    assert device.is_safe
    assert device.duty < duty + 0.01


def test_a_lost_output_reaches_the_hardware_trip_long_before_a_sample(monkeypatch):
    bench = Bench(monkeypatch, "boost", output=Ratings(55, 10)).start()
    bench.hold_for(31, 1)
    bench.device.inject(Fault.OUTPUT_LOST)
    with pytest.raises(InstrumentFault, match="output over-voltage"):
        bench.hold_for(31, 0)
    assert bench.device.highest_output_volts == pytest.approx(1.1 * 55, abs=0.5)


def test_an_output_that_curtailing_does_not_bring_down_is_tripped(monkeypatch):
    bench = Bench(monkeypatch, "boost", output=Ratings(55, 10), timing=IDEAL).start()
    bench.hold_for(31, 1)
    bench.device.battery_volts = 56
    with pytest.raises(InstrumentFault, match="curtailing does not hold it"):
        bench.hold_for(31, 3)
    assert bench.device.is_safe


async def test_an_output_that_reads_zero_is_a_fault():
    with emulate("boost-duty") as emulator:
        async with running(emulator) as driver:
            device, registers = emulator.device, emulator.device.registers
            device.registers = lambda: registers() | {0x0104: 0, 0x0105: 0}
            with pytest.raises(InstrumentFault, match="output or its sensor is lost"):
                await reading_at(driver, 31)
            assert device.is_safe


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

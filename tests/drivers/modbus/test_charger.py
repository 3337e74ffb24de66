"""The Morningstar TriStar, whose safe state is to go on charging."""

import re
from contextlib import nullcontext

import pytest

from drivers.emulators.faults import Fault
from drivers.interface import LinkError
from drivers.mock.timing import KINDS, Timing
from tests.drivers.modbus.simulated import NOISY, Bench
from tests.drivers.rig import SHADED, driver_for, emulate, reading_at, running, steady_source
from tests.drivers.sensors.rig import load_in
from tests.support import ROOT

TRISTAR = "morningstar-tristar"


@pytest.fixture
def charger():
    with emulate(TRISTAR) as emulator:
        yield emulator


async def test_handing_back_leaves_the_battery_charging(charger):
    async with running(charger) as driver:
        await driver.hold(36)
        charger.device.share_of_voc = 0xF000
        await driver.make_safe()
        await driver.measure()
    assert charger.device.share_of_peak > 0.99


async def test_only_its_ram_target_is_written(charger):
    async with running(charger) as driver:
        for volts in (0, None, 30):
            await reading_at(driver, volts)
        await driver.make_safe()
    assert set(charger.device.writes) == {0x005A}
    assert not charger.device.abuses


async def test_a_set_point_of_zero_does_not_hand_back(charger):
    async with running(charger) as driver:
        assert (await reading_at(driver, 0)).volts == pytest.approx(charger.device.battery_volts, abs=0.01)


async def test_current_comes_from_output_power_and_not_from_its_poor_sensor(charger):
    async with running(charger) as driver:
        assert (await reading_at(driver, 31)).amps == pytest.approx(8.07, rel=0.025)


async def test_a_full_battery_is_curtailment_and_no_fault(charger, eager_audit):
    async with running(charger) as driver:
        charger.inject("battery-full")
        reading = await reading_at(driver, 31)
        assert reading.curtailed
        assert reading.volts > 37
        charger.clear("battery-full")
        assert not (await driver.measure()).curtailed


async def test_firmware_without_the_target_register_is_refused(charger):
    charger.device.firmware = 0x08
    with pytest.raises(LinkError, match="V09 or later"):
        await driver_for(charger).connect()


def test_the_night_is_left_to_the_charger_and_tracking_resumes_at_dawn(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR, **NOISY).start()
    device = bench.device
    bench.track_for(40)
    assert not device.is_safe
    device.load.source = steady_source({"irradiance": 0})
    bench.track_for(30)
    assert device.is_safe
    writes = device.writes.total()
    bench.track_for(120)
    assert device.writes.total() == writes
    device.load.source = steady_source(SHADED)
    bench.track_for(90)
    assert not device.is_safe
    assert bench.track_for(20) > 0.98


def test_from_dusk_to_dawn_no_target_that_draws_nothing_is_left_for_long(monkeypatch):
    night = [[0, 300], [30, 300], [80, 5], [140, 0.01], [160, 0], [180, 0], [220, 5], [250, 300]]
    bench = Bench(monkeypatch, TRISTAR, load_in(irradiance=night).source, **NOISY).start()
    starved_since = 0.0
    while bench.clock.now < 280:
        bench.track_for(1)
        if bench.device.is_safe or bench.device.load.amps > 0:
            starved_since = bench.clock.now
        assert bench.clock.now - starved_since < 10


def test_open_circuit_in_daylight_is_brief_and_can_be_had_again(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR).start()
    for _ in range(2):
        bench.hold_for(30, 3)
        assert bench.hold_for(None, 4).volts == pytest.approx(37.9, abs=0.05)
        reading = bench.hold_for(None, 8)
        assert bench.device.is_safe
        assert reading.curtailed
        assert reading.amps > 7


@pytest.mark.parametrize("release_word", [0, 0xFFF0])
@pytest.mark.parametrize("volts", [None, 31, 20])
def test_a_hand_back_is_confirmed_by_its_effect_whichever_value_releases(monkeypatch, release_word, volts):
    bench = Bench(monkeypatch, TRISTAR, **NOISY)
    bench.device.release_word = release_word
    bench.start().hold_for(volts, 3)
    began_at = bench.clock.now
    bench.session.make_safe()
    assert bench.device.is_safe
    assert bench.clock.now - began_at < 15


def test_the_value_that_worked_by_day_is_used_in_the_dark(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR)
    bench.device.release_word = 0xFFF0
    bench.start().hold_for(31, 3)
    bench.session.make_safe()
    bench.start().hold_for(31, 3)
    bench.device.load.source = steady_source({"irradiance": 0})
    bench.hold_for(None, 8)
    assert bench.device.is_safe


def test_a_hand_back_with_no_effect_is_not_called_safe_and_leaves_it_charging(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR)
    bench.device.release_word = 0xFFFE
    bench.start().hold_for(None, 3)
    for _ in range(2):  # by the second time, its registers read as handed back
        with pytest.raises(LinkError, match="does not resume"):
            bench.session.make_safe()
        bench.clock.sleep(0.2)
        bench.device.advance()
        assert bench.device.load.amps > 7


def test_with_a_full_battery_no_effect_can_show_so_reading_back_will_do(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR).start()
    bench.device.inject(Fault.BATTERY_FULL)
    assert bench.hold_for(31, 30).curtailed
    bench.session.make_safe()
    assert bench.device.is_safe


def test_readings_that_freeze_while_it_curtails_are_noticed(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR, **NOISY).start()
    bench.device.inject(Fault.BATTERY_FULL)
    bench.hold_for(31, 5)
    bench.device.inject(Fault.FROZEN)
    with pytest.raises(LinkError, match="frozen"):
        bench.hold_for(31, 15)
    assert bench.device.is_safe


def test_a_reversed_array_reads_negative_and_gives_no_power(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR)
    bench.device.inject(Fault.REVERSED)
    bench.session.connect()
    reading = bench.session.measure()
    assert (reading.volts, reading.amps) == pytest.approx((-0.9, 0), abs=0.05)


def test_minus_one_count_is_a_reading_in_the_dark(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR, steady_source({"irradiance": 0})).start()
    reading = bench.hold_for(None, 1)
    assert bench.device.registers()[0x001B] == 0xFFFF
    assert (reading.volts, reading.amps) == pytest.approx((-180 / 32768, 0))


def test_the_manuals_profile_for_the_other_release_value_works_in_the_dark(monkeypatch, tmp_path):
    section = (ROOT / "docs/modbus.md").read_text().partition("## Morningstar")[2]
    (mine := tmp_path / "mine.toml").write_text(re.search(r"```toml\n(.*?)```", section, re.S)[1])
    bench = Bench(monkeypatch, TRISTAR, steady_source({"irradiance": 0}), mine=mine)
    bench.device.release_word = 0xFFF0
    bench.start().hold_for(None, 2)
    assert bench.device.is_safe


@pytest.mark.parametrize("release_word", [0, 0xFFF0])
@pytest.mark.parametrize(
    ("battery_volts", "volts", "scenario"),
    [
        (13.2, 5, None),  # a search has it at the battery's voltage, so it can be pulled no lower
        (30.5, 31, None),  # the peak is close above the battery's voltage
        (30.5, None, None),
        (13.2, None, SHADED),
        (13.2, 20, SHADED),
    ],
)
def test_the_effect_is_seen_wherever_the_array_and_its_peak_are(
    monkeypatch, release_word, battery_volts, volts, scenario
):
    bench = Bench(monkeypatch, TRISTAR, scenario and steady_source(scenario), **NOISY)
    bench.device.release_word, bench.device.battery_volts = release_word, battery_volts
    bench.start().hold_for(volts, 4)
    began_at = bench.clock.now
    bench.session.make_safe()
    assert bench.device.is_safe
    assert bench.clock.now - began_at < 15


@pytest.mark.parametrize("timing", [*KINDS.values(), Timing(0.04, 0.02, refresh_s=1, average_s=1)])
@pytest.mark.parametrize("release_word", [0, 0xFFFE])
def test_a_slow_meter_neither_hides_an_effect_nor_fakes_one(monkeypatch, timing, release_word):
    bench = Bench(monkeypatch, TRISTAR, timing=timing, **NOISY)
    bench.device.release_word, bench.device.battery_volts = release_word, 26
    bench.start().hold_for(31, 3)
    bench.hold_for(15, 3)
    bench.session.hold(None)
    with pytest.raises(LinkError, match="does not resume") if release_word else nullcontext():
        bench.session.make_safe()
    assert bench.device.is_safe == (not release_word)


def test_a_hand_back_that_fails_unseen_in_the_dark_still_charges_in_the_morning(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR, **NOISY)
    bench.device.release_word = 0xFFF0
    bench.start().hold_for(37, 3)
    bench.device.load.source = steady_source({"irradiance": 0})
    bench.clock.sleep(5)
    bench.session.measure()
    bench.hold_for(None, 10)
    bench.device.load.source = steady_source()
    bench.clock.sleep(5)
    bench.session.close()
    assert not bench.device.is_safe
    assert _new_process(bench).measure().amps > 7


@pytest.mark.parametrize(("release_word", "is_mended"), [(0xFFF0, True), (0xFFFE, False)])
def test_a_later_off_does_not_believe_a_hand_back_that_had_no_effect(monkeypatch, release_word, is_mended):
    bench = Bench(monkeypatch, TRISTAR, **NOISY)
    bench.device.release_word = 0xFFFE
    bench.start().hold_for(31, 3)
    with pytest.raises(LinkError, match="does not resume"):
        bench.session.make_safe()
    bench.clock.sleep(5)
    bench.device.release_word = release_word
    with nullcontext() if is_mended else pytest.raises(LinkError, match="does not resume"):
        _new_process(bench).make_safe()
    assert bench.device.is_safe == is_mended


def test_off_writes_no_target_to_a_charger_that_is_tracking_by_itself(monkeypatch):
    bench = Bench(monkeypatch, TRISTAR, **NOISY)
    bench.session.connect()
    bench.clock.sleep(5)
    bench.session.make_safe()
    assert not bench.device.writes


def _new_process(bench):
    session = bench.new_session()
    session.connect()
    return session

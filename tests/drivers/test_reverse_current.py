"""A reversed array, current driven into the array, and a query that switches the input on."""

import pytest

from controller.config import load_config
from drivers.emulators.faults import Fault
from drivers.interface import InstrumentFault, Ratings
from drivers.polarity import ZeroBand
from pvpeak.commands.check import check
from tests.drivers.rig import NO_LIMITS, connected, emulate, reading_at, running, steady_source
from tests.drivers.simulated import Bench
from tests.support import write_settings

SIGNED = ["rigol-dl3000", "korad-kel103", "maynuo-m97", "boost"]
FAULTS = [("reversed", "wired in reverse"), ("back-feed", "driven into it")]


@pytest.mark.parametrize(
    ("volts", "amps", "verdict"),
    [
        (-0.9, -8.6, "wired in reverse"),
        (-0.9, 8.6, "wired in reverse"),  # from a load that reports current unsigned
        (0.0, -8.6, "wired in reverse"),  # or voltage
        (-0.7, -0.6, "wired in reverse"),
        (-37.9, 0.0, "wired in reverse"),
        (40.4, -4.0, "driven into it"),
        (-0.9, -0.3, None),  # offsets at night
        (-0.1, 8.6, None),  # and at short circuit
        (37.9, -0.1, None),
    ],
)
def test_what_one_reading_shows(volts, amps, verdict):
    reason = ZeroBand.of(37.9, 8.62, Ratings(150, 60, 350)).reverse_flow(volts, amps)
    assert verdict in reason if verdict else reason is None


@pytest.mark.parametrize("profile", SIGNED)
@pytest.mark.parametrize(("fault", "verdict"), FAULTS)
async def test_it_stops_at_the_first_sample_and_does_not_start_again(profile, fault, verdict):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            await reading_at(driver, 31)
            emulator.inject(fault)
            with pytest.raises(InstrumentFault, match=verdict):
                await driver.measure()
            assert emulator.device.is_safe
            with pytest.raises(InstrumentFault, match=verdict):
                await driver.start(NO_LIMITS)
        assert emulator.device.switched_on == 1


async def test_one_reading_that_has_gained_a_minus_sign_latches_nothing():
    with emulate("itech-it8500") as emulator:
        async with running(emulator) as driver:
            await driver.hold(31)
            answer, spoilt = emulator.device.answer, {b"MEAS:CURR?\n": b"-8.07\n"}
            emulator.device.answer = lambda request, link: spoilt.pop(request, None) or answer(request, link)
            assert (await driver.measure()).amps == pytest.approx(8.07, abs=0.01)


def test_sensor_offsets_at_night_and_at_short_circuit_latch_nothing(monkeypatch):
    offsets = {"offset_volts": -0.3, "offset_amps": -0.2, "noise_volts": 0.03, "noise_amps": 0.02}
    bench = Bench(monkeypatch, source=steady_source({"irradiance": 0}), **offsets)
    bench.start()
    assert bench.hold(None, 20).amps < 0
    bench.device.load.source = steady_source()
    assert bench.hold(0, 5).volts < 0
    assert bench.device.input_on


@pytest.mark.parametrize(("fault", "verdict"), FAULTS)
def test_check_fails_on_it(tmp_path, fault, verdict):
    with emulate("rigol-dl3000") as emulator:
        emulator.inject(fault)
        checkup = check(load_config(write_settings(tmp_path, f"{emulator.driver_toml}timeout = 20\n")))
    with pytest.raises(InstrumentFault, match=verdict):
        checkup.raise_if_unsuitable()


def test_check_warns_of_a_reversed_array_in_sun_too_dim_to_be_sure(tmp_path):
    with emulate("rigol-dl3000", {"irradiance": 20}) as emulator:
        emulator.inject("reversed")
        checkup = check(load_config(write_settings(tmp_path, f"{emulator.driver_toml}timeout = 20\n")))
    assert "The voltage is negative" in checkup.describe()


def test_check_undoes_a_query_that_switched_the_input_on(tmp_path):
    with emulate("itech-it8800") as emulator:
        emulator.inject("query-switches-on")
        with pytest.raises(InstrumentFault, match="switched its input on"):
            check(load_config(write_settings(tmp_path, f"{emulator.driver_toml}timeout = 20\n")))
        assert emulator.device.is_safe


@pytest.mark.parametrize("reply_is_spoilt", [False, True])
async def test_such_a_query_is_not_sent_again_until_a_reset(reply_is_spoilt):
    with emulate("itech-it8800") as emulator:
        emulator.inject(Fault.QUERY_SWITCHES_ON)
        emulator.inject(Fault.MARKER, times=None if reply_is_spoilt else 0)
        async with connected(emulator) as driver:
            for attempt in (driver.measure, lambda: driver.start(NO_LIMITS), driver.measure):
                with pytest.raises(InstrumentFault, match="switched its input on"):
                    await attempt()
                await driver.connect()
            assert (emulator.device.is_safe, emulator.device.switched_on) == (True, 1)
            emulator.clear(Fault.QUERY_SWITCHES_ON)
            emulator.clear(Fault.MARKER)
            await driver.clear_trip()
            await driver.start(NO_LIMITS)

"""A reversed array, current driven into the array, and a query that switches the input on."""

import pytest

from drivers.emulators.faults import Fault
from drivers.interface import InstrumentFault, Ratings
from drivers.polarity import ZeroBand
from tests.controller.daemon.support import daemon, tracking, until
from tests.drivers.rig import NO_LIMITS, PROFILES, connected, emulate, reading_at, running, steady_source
from tests.drivers.simulated import Bench

# The other two cannot report a negative current.
SIGNED = [profile for profile in PROFILES if profile not in ("ea-el", "morningstar-tristar")]
FAST = "timeout = 20\n[control]\nperiod = 0.002\nsettle = 0\nmax_slew = 5000\n"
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


async def test_the_daemon_latches_a_fault_and_takes_no_sample_from_a_reversed_array(tmp_path):
    with emulate("itech-it8800") as emulator:
        async with daemon(tmp_path, emulator.driver_toml + FAST) as service:
            await tracking(service)
            emulator.inject("reversed")
            await until(lambda: service.status().fault)
            assert "wired in reverse" in service.status().fault
            assert emulator.device.is_safe
            tracked = zip(service.seen.samples, service.seen.states, strict=True)
            assert all(sample.amps > -1 for sample, state in tracked if state != "fault")


async def test_an_array_that_is_reversed_during_another_fault_is_warned_of(tmp_path):
    with emulate("itech-it8800") as emulator:
        async with daemon(tmp_path, emulator.driver_toml + FAST) as service:
            await service.commands["off"]()
            emulator.inject("reversed")
            await until(lambda: "wired in reverse" in "".join(service.status().warnings))
            emulator.clear("reversed")
            await until(lambda: not service.status().warnings)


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

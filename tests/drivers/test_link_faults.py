"""No fault of the link lets a wrong value through, and each is either ridden out or reported."""

import gc
import os
import random
import time

import pytest
import serial

from drivers.interface import InstrumentFault, LinkError
from tests.drivers.rig import NO_LIMITS, connected, driver_for, emulate, reading_at, running, true_amps

WIRES = [
    ("rigol-dl3000", "tcp"),
    ("itech-it8500", "serial"),
    ("siglent-sdl1000x", "vxi11"),
    ("ea-el", "serial"),
    ("morningstar-tristar", "rtu+tcp"),
    ("boost", "tcp"),
]
TIMEOUT_S = 1.0


def assert_true(emulator, reading, volts):
    assert reading.volts == pytest.approx(volts, abs=0.02)
    assert reading.amps == pytest.approx(true_amps(emulator, volts), rel=0.025, abs=0.02)


@pytest.mark.parametrize(("profile", "link"), WIRES)
@pytest.mark.parametrize("fault", ["late", "missing", "garbled", "doubled", "split", "marker"])
async def test_one_bad_reply_is_ridden_out(profile, link, fault):
    with emulate(profile, link=link) as emulator:
        emulator.late_s = 1.1 * TIMEOUT_S
        async with running(emulator, timeout=TIMEOUT_S) as driver:
            await driver.hold(20)
            emulator.inject(fault, times=1)
            assert_true(emulator, await driver.measure(), 20)
            assert_true(emulator, await reading_at(driver, 35), 35)
        assert emulator.device.switched_on == 1


@pytest.mark.parametrize(("profile", "link"), WIRES)
@pytest.mark.parametrize("fault", ["doubled", "split"])
async def test_replies_that_are_always_doubled_or_split_still_serve(profile, link, fault):
    with emulate(profile, link=link) as emulator:
        emulator.inject(fault)
        async with running(emulator) as driver:
            assert_true(emulator, await reading_at(driver, 35), 35)


@pytest.mark.parametrize(("profile", "link"), WIRES[:1] + WIRES[3:])
@pytest.mark.parametrize("fault", ["missing", "garbled", "marker"])
async def test_a_fault_that_persists_is_a_link_error_and_spins_nothing(profile, link, fault):
    with emulate(profile, link=link) as emulator:
        async with running(emulator, timeout=0.5) as driver:
            emulator.inject(fault)
            emulator.device.requests.clear()
            with pytest.raises(LinkError):
                await driver.measure()
            assert len(emulator.device.requests) < 30


@pytest.mark.parametrize(("profile", "link"), [("itech-it8800", "tcp"), ("morningstar-tristar", "rtu+tcp")])
async def test_replies_that_slip_out_of_step_never_become_readings(profile, link):
    """Now and then an old reply comes again, and the true ones then run one behind for a while."""
    chance = random.Random(1)
    with emulate(profile, link=link) as emulator:
        async with running(emulator) as driver:
            answer, old, held_back = emulator.device.answer, [], []

            def slipping(request, link):
                reply = answer(request, link)
                if reply and held_back:
                    reply, held_back[:] = (
                        (held_back[0], [reply]) if chance.random() < 0.7 else (held_back[0] + reply, [])
                    )
                elif reply and old and chance.random() < 0.04:
                    reply, held_back[:] = chance.choice(old[-12:]), [reply]
                old.extend(filter(None, [reply]))
                return reply

            emulator.device.answer = slipping
            readings, started = 0, True
            for _ in range(60):
                volts = chance.uniform(15, 37)
                try:
                    if not started:
                        await driver.start(NO_LIMITS)
                    assert_true(emulator, await reading_at(driver, volts), volts)
                    readings, started = readings + 1, True
                except LinkError:
                    started = False
    assert readings > 50


@pytest.mark.parametrize("profile", ["itech-it8800", "ea-el", "maynuo-m97"])
async def test_a_drop_to_local_mode_is_undone(profile):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.inject("local")
            assert_true(emulator, await reading_at(driver, 30), 30)
        assert emulator.device.switched_on == 1


async def test_a_refusal_is_found_in_the_error_queue_if_the_level_cannot_be_read():
    with emulate("itech-it8800") as emulator:
        emulator.device.unknown = ["VOLT?"]
        async with running(emulator) as driver:
            emulator.inject("local")
            assert_true(emulator, await reading_at(driver, 30), 30)


async def test_a_remote_command_that_is_unknown_does_not_pass_for_a_refused_set_point():
    with emulate("chroma-63200") as emulator:
        emulator.device.unknown = ["CONF:REM", "VOLT:STAT:L1?"]
        async with running(emulator) as driver:
            assert_true(emulator, await reading_at(driver, 30), 30)


@pytest.mark.parametrize("fault", ["missing", "garbled"])
async def test_a_charger_that_hangs_up_after_every_reply_may_lose_one(fault):
    with emulate("morningstar-tristar", link="tcp") as emulator:
        async with running(emulator) as driver:
            await driver.hold(30)
            emulator.inject(fault, times=1)
            assert_true(emulator, await driver.measure(), 30)


@pytest.mark.parametrize("profile", ["itech-it8800", "boost"])
async def test_an_instrument_that_answers_but_has_no_readings_is_not_left_drawing_power(profile):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            await driver.hold(30)
            emulator.inject("marker")
            with pytest.raises(LinkError):
                await driver.measure()
            emulator.clear("marker")
            assert (await driver.measure()).amps == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("profile", ["siglent-sdl1000x", "ea-el"])
async def test_a_clamped_set_point_gives_the_true_reading(profile):
    with emulate(profile) as emulator:
        emulator.inject("clamped")
        async with running(emulator) as driver:
            for volts in (2, 1):
                assert_true(emulator, await reading_at(driver, volts), 8)


@pytest.mark.parametrize("profile", ["siglent-sdl1000x", "ea-el", "morningstar-tristar"])
async def test_a_refused_set_point_is_tried_again_and_then_reported(profile):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.inject("refused", times=1)
            assert_true(emulator, await reading_at(driver, 30), 30)
            emulator.inject("refused")
            with pytest.raises(LinkError, match="in place of 20"):
                await driver.hold(20)


@pytest.mark.parametrize("profile", ["siglent-sdl1000x", "boost"])
async def test_a_closed_socket_is_noticed_at_once(profile):
    with emulate(profile) as emulator:
        async with running(emulator, timeout=30.0) as driver:
            emulator.inject("hang-up")
            began = time.monotonic()
            with pytest.raises(LinkError):
                await driver.measure()
            assert time.monotonic() - began < 25  # pyvisa-py alone would spin for the whole time-out


@pytest.mark.parametrize(("profile", "link"), WIRES)
async def test_an_instrument_that_comes_back_with_power_on_settings_is_set_up_afresh(profile, link):
    with emulate(profile, link=link) as emulator:
        async with running(emulator, timeout=TIMEOUT_S) as driver:
            emulator.inject("power-cut")
            for attempt in (driver.measure, driver.connect):
                with pytest.raises(LinkError):
                    await attempt()
            emulator.clear("power-cut")
            await driver.connect()
            await driver.start(NO_LIMITS)
            assert_true(emulator, await reading_at(driver, 30), 30)


@pytest.mark.parametrize("profile", ["korad-kel103", "ea-el"])
async def test_a_brief_power_cut_on_a_serial_line_is_not_blamed_on_a_person(profile):
    with emulate(profile) as emulator:
        async with running(emulator, timeout=TIMEOUT_S) as driver:
            await driver.hold(30)
            emulator.device.power_on()
            emulator.inject("missing", times=1)
            with pytest.raises(LinkError, match="power-on settings"):
                await driver.measure()


@pytest.mark.parametrize("profile", ["itech-it8500", "ea-el"])
async def test_another_instrument_on_the_line_is_noticed(profile):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.device.model = "IT8511+"
            emulator.inject("marker", times=1)
            with pytest.raises(LinkError, match="now answers"):
                await driver.measure()


async def test_the_eas_watchdog_counts_as_a_trip_on_an_unbroken_link():
    with emulate("ea-el") as emulator:
        async with running(emulator) as driver:
            emulator.device.watchdog_s = 1e-9
            with pytest.raises(InstrumentFault, match="found off"):
                await reading_at(driver, 30)


@pytest.mark.parametrize("profile", ["korad-kel103", "maynuo-m97"])
async def test_a_port_in_use_or_renamed_is_explained(profile, tmp_path):
    with emulate(profile) as emulator:
        path = emulator.driver_settings["address"].removeprefix("ASRL").removesuffix("::INSTR")
        with serial.Serial(path, exclusive=True), pytest.raises(LinkError, match="in use by another program"):
            await driver_for(emulator).connect()
        by_id = tmp_path / "usb-FTDI_0:1.2:1.0-port0"
        driver = driver_for(emulator, address=str(by_id))
        with pytest.raises(LinkError, match="no serial port"):
            await driver.connect()
        by_id.symlink_to(path)
        await driver.connect()
        await driver.close()


@pytest.mark.parametrize("profile", ["korad-kel103", "maynuo-m97"])
async def test_an_adapter_pulled_out_is_a_link_error(profile):
    with emulate(profile) as emulator:
        async with connected(emulator) as driver:
            emulator.close()
            with pytest.raises(LinkError):
                await driver.measure()


@pytest.mark.parametrize(("profile", "link"), WIRES[:1] + WIRES[2:3] + WIRES[5:])
async def test_waiting_for_an_absent_instrument_leaks_no_descriptors(profile, link):
    with emulate(profile, link=link) as emulator:
        emulator.inject("unplugged")
        driver, open_before = driver_for(emulator), len(os.listdir("/proc/self/fd"))  # noqa: PTH208
        for _ in range(20):
            with pytest.raises(LinkError, match="cannot reach"):
                await driver.connect()
        gc.collect()  # pyvisa-py leaves the socket of a failed VXI-11 connection to the collector
        assert len(os.listdir("/proc/self/fd")) < open_before + 10  # noqa: PTH208


async def test_a_load_that_takes_one_client_turns_a_second_away():
    with emulate("siglent-sdl1000x") as emulator:
        async with connected(emulator):
            with pytest.raises(LinkError):
                await driver_for(emulator).connect()

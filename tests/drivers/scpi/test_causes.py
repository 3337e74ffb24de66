"""When there is no sensible answer, the error names the likely cause."""

import pytest

from drivers.interface import InstrumentFault, LinkError
from tests.drivers.rig import (
    NO_LIMITS,
    connected,
    driver_for,
    emulate,
    reading_at,
    running,
    sent,
    write_profile,
)


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        (["wrong-baud"], r"sent only .*check the baud rate \(pvpeak used 115200\)"),
        (["unplugged"], r"check the baud rate \(pvpeak used 115200\) and the cable"),
        (["echo", "wrong-baud"], "hands back an echo"),
    ],
)
async def test_a_serial_load_that_gives_no_name(faults, cause):
    with emulate("korad-kel103") as emulator:
        for fault in faults:
            emulator.inject(fault)
        with pytest.raises(LinkError, match=cause):
            await driver_for(emulator, timeout=0.5).connect()


@pytest.mark.parametrize(("profile", "also"), [("itech-it8500", "echo"), ("rigol-dl3000", "split")])
async def test_an_adapter_that_echoes_is_no_obstacle(profile, also):
    with emulate(profile, link="serial") as emulator:
        emulator.inject("echo")
        async with running(emulator) as driver:
            emulator.inject(also)
            assert (await reading_at(driver, 31)).amps == pytest.approx(8.07, abs=0.01)
            await driver.make_safe()
        assert emulator.device.is_safe


async def test_a_query_that_the_load_rejects_is_not_silence(tmp_path):
    profile = write_profile(tmp_path, 'extends = "itech-it8800"\nqueries = { amps = "MEAS:AMPS?" }')
    with emulate("itech-it8800", link="tcp") as emulator:
        async with connected(emulator, timeout=0.4, **profile) as driver:
            with pytest.raises(LinkError, match=r"MEAS:AMPS\?.*error queue says -113,\"Undefined header"):
                await driver.measure()
        assert all("?" in line for line in sent(emulator))


@pytest.mark.parametrize(("unknown", "failure"), [("INP", InstrumentFault), ("VOLT", LinkError)])
async def test_a_command_that_the_load_rejects_is_reported_in_its_words(unknown, failure, impatient_start):
    with emulate("itech-it8800") as emulator:
        emulator.device.unknown, emulator.device.level = [unknown], 5
        async with connected(emulator) as driver:
            with pytest.raises(failure, match="error queue says -113"):
                await driver.start(NO_LIMITS)


async def test_a_mistake_in_the_program_does_not_pass_for_a_lost_link(monkeypatch):
    with emulate("itech-it8800") as emulator:
        async with connected(emulator) as driver:
            monkeypatch.setattr("drivers.scpi.port.CHUNK", None)
            with pytest.raises(TypeError):
                await driver.measure()
            monkeypatch.setattr("pyvisa.resources.MessageBasedResource.write_raw", lambda *_: {}["key"])
            monkeypatch.setattr("drivers.scpi.port.CHUNK", 4096)
            with pytest.raises(LinkError, match="unexpected KeyError in a library"):
                await driver.make_safe()

"""What each load is sent, to be checked line by line against its manual."""

import pytest

from drivers.interface import Ratings
from tests.drivers.rig import emulate, reading_at, running, sent

STEPS = {
    "rigol-dl3000": ":SOUR:VOLT:LEV:IMM 30.5|:SOUR:VOLT:LEV:IMM?|:MEAS:VOLT?|:MEAS:CURR?|:SOUR:INP:STAT?",
    "siglent-sdl1000x": (
        ":SOUR:VOLT:LEV:IMM 30.5|*OPC?|:SOUR:VOLT:LEV:IMM?|MEAS:VOLT?|MEAS:CURR?|:SOUR:INP:STAT?"
    ),
    "itech-it8800": "VOLT 30.5|*OPC?|VOLT?|MEAS:VOLT?|MEAS:CURR?|INP?",
    "itech-it8500": "VOLT 30.5|VOLT?|MEAS:VOLT?|MEAS:CURR?|INP?",
    "keysight-el30000": "VOLT 30.5, (@1)|VOLT? (@1)|MEAS:VOLT? (@1)|MEAS:CURR? (@1)|INP? (@1)",
    "chroma-63200": "VOLT:STAT:L1 30.5|VOLT:STAT:L1?|MEAS:VOLT?|MEAS:CURR?|LOAD?",
    "korad-kel103": ":FUNC?|:VOLT 30.5V|:VOLT?|:MEAS:VOLT?|:MEAS:CURR?|:INP?",
}


@pytest.mark.parametrize("profile", STEPS)
async def test_a_step_touches_nothing_but_the_level(profile, monkeypatch):
    monkeypatch.setattr("drivers.session.AUDIT_INTERVAL_S", 1e9)
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.device.requests.clear()
            await reading_at(driver, 30.5)
            assert sent(emulator) == STEPS[profile].split("|")


async def test_set_up_goes_remote_off_mode_range_protections_level_on():
    with emulate("itech-it8800") as emulator:
        async with running(emulator, Ratings(amps=10, watts=200)):
            assert [line for line in sent(emulator) if "?" not in line] == [
                "SYST:REM",
                "INP OFF",
                "FUNC:MODE FIX",
                "FUNC VOLT",
                "VOLT:RANG 120",
                "CURR:PROT:LEV 11",
                "CURR:PROT:DEL 3",
                "CURR:PROT:STAT ON",
                "POW:CONF 220",
                "POW:PROT:LEV 250",
                "VOLT 120",
                "SYST:REM",
                "INP ON",
            ]


@pytest.mark.parametrize("ending", [b"\r\n", b"\n\n", b"\n0", b"\x00\n\xff"])
async def test_any_line_ending_and_stray_bytes_are_tolerated(ending):
    with emulate("itech-it8800") as emulator:
        answer = emulator.device.answer
        emulator.device.answer = lambda request, link: answer(request, link).lower().replace(b"\n", ending)
        async with running(emulator) as driver:
            reading = await reading_at(driver, 31)
    assert (reading.volts, reading.amps) == pytest.approx((31, 8.07), abs=0.01)


@pytest.mark.parametrize("spoilt", [b"\xff1.000000\n", b"\x001.000000\n", b"3.000000\n", b"31000000\n"])
async def test_a_voltage_that_has_lost_a_character_is_read_again(spoilt):
    with emulate("itech-it8500") as emulator:
        async with running(emulator) as driver:
            await driver.hold(31)
            answer, first = emulator.device.answer, [spoilt]
            emulator.device.answer = lambda request, link: first.pop() if first else answer(request, link)
            assert (await driver.measure()).volts == 31

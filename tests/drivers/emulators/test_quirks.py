"""The emulators misbehave as the real instruments are reported to."""

import pytest

from drivers.emulators.faults import Fault
from drivers.emulators.modbus_device import with_crc
from drivers.emulators.script import Cue, parse_cues
from pvmodel.errors import InputError
from tests.drivers.rig import emulate


@pytest.mark.parametrize(
    ("profile", "lines", "last_reply"),
    [
        ("rigol-dl3000", ["MEASure:CURRent?"], "0.000000\n0"),
        ("rigol-dl3000", ["", "*IDN?"], ""),
        ("siglent-sdl1000x", ["SYST:ERR?"], "-113,Undefined header,\n\n"),
        ("siglent-sdl1000x", [":SOUR:VOLT:LEV:IMM 99", "VOLT?"], "36.000\n"),
        ("siglent-sdl1000x", ["INP ON", "FUNC VOLT", "INP?"], "0\n"),
        ("siglent-sdl1000x", ["INP ON", "VOLT:VRANG 150", "VOLT:VRANG?"], "36\n"),
        ("siglent-sdl1000x", ["VOLT 1", "VOLT 2", "VOLT 3", "VOLT?"], "2.000\n"),
        ("itech-it8800", ["SYST:REM", "INP ON", "SYST:LOC", "INP OFF", "INP?"], "1\n"),
        ("itech-it8800", ["STAT:QUES:COND?"], "16384\n"),
        ("itech-it8800", ["MEAS:POW?"], ""),
        ("keysight-el30000", ["VOLT 30, (@1)", "SYST:ERR?"], '-222,"Data out of range"\n'),
        ("chroma-63200", ["VOLT:STAT:L1 999", "SYST:ERR?"], '2,"Data Range Error"\n'),
        ("korad-kel103", [":VOLT 10V", ":CURR 2A", ":FUNC?"], "CC\n"),
        ("korad-kel103", [":VOLT 10V", ":VOLT?"], "10.000V\n"),
    ],
)
def test_scpi_quirks(profile, lines, last_reply):
    with emulate(profile, link="tcp") as emulator:
        replies = [emulator.device.answer(f"{line}\n".encode(), "tcp") for line in lines]
    assert replies[-1].decode() == last_reply


@pytest.mark.parametrize(
    ("profile", "requests", "last_reply"),
    [
        ("maynuo-m97", ["01 06 0A 00 00 02"], "01 86 01"),
        ("ea-el", ["01 03 00 79 00 02"], ""),
        ("ea-el", ["00 06 01 F4 66 66"], "00 86 07"),
        ("morningstar-tristar", ["01 06 E0 20 2A AB", "01 03 00 2C 00 01"], "01 03 02 00 40"),
    ],
)
def test_modbus_quirks(profile, requests, last_reply):
    with emulate(profile, link="rtu+tcp") as emulator:
        replies = [emulator.device.answer(with_crc(bytes.fromhex(text)), "rtu+tcp") for text in requests]
    assert replies[-1][:-2] == bytes.fromhex(last_reply)


def test_faults_are_put_on_a_timetable():
    expected = [Cue(0, Fault.SPLIT, True), Cue(2.5, Fault.POWER_CUT, True), Cue(9, Fault.POWER_CUT, False)]
    assert parse_cues(["Power-Cut@2.5-9", "split"]) == expected
    for text in ("smoke", "late@", "late@5-2"):
        with pytest.raises(InputError, match="fault"):
            parse_cues([text])

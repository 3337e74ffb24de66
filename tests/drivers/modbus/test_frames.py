"""The bytes on the wire, against frames from manuals and from drivers that ran on real devices."""

from drivers.emulators.modbus_device import with_crc
from tests.drivers.rig import emulate, reading_at, running, write_profile

REMOTE_ON = "01 05 05 00 FF 00 8C F6"
SET_30_V = "01 10 0A 03 00 02 04 41 F0 00 00 D9 15"
SELECT_CV = "01 10 0A 00 00 01 02 00 02 8D 91"
INPUT_ON = "01 10 0A 00 00 01 02 00 2A 8D 8F"
INPUT_OFF = "01 10 0A 00 00 01 02 00 2B 4C 4F"
READ_VOLTS = "01 03 0B 00 00 02 C6 2F"
READ_VOLTS_AND_AMPS = "01 03 0B 00 00 04 46 2D"
READ_INPUT = "01 01 05 10 00 01 FC C3"


async def frames_of_a_run(emulator, volts, **settings):
    async with running(emulator, **settings) as driver:
        await reading_at(driver, volts)
        await driver.make_safe()
    return [request.hex(" ").upper() for request in emulator.device.requests]


def in_order(expected, frames):
    remaining = iter(frames)
    return all(frame in remaining for frame in expected)


async def test_maynuo():
    with emulate("maynuo-m97") as emulator:
        frames = await frames_of_a_run(emulator, 30.0)
    step = [SET_30_V, SELECT_CV, READ_VOLTS_AND_AMPS, READ_INPUT]
    assert in_order(
        [REMOTE_ON, SELECT_CV, INPUT_ON, SELECT_CV, *step, INPUT_OFF, SELECT_CV, READ_INPUT], frames
    )


async def test_maynuo_voltage_on_its_own(tmp_path):
    with emulate("maynuo-m97") as emulator:
        settings = write_profile(tmp_path, 'extends = "maynuo-m97"\ntogether = []')
        assert READ_VOLTS in await frames_of_a_run(emulator, 30.0, **settings)


def test_the_maynuo_emulator_says_off_with_the_junk_that_a_real_one_sends():
    with emulate("maynuo-m97") as emulator:
        assert emulator.device.answer(bytes.fromhex(READ_INPUT), "serial") == bytes.fromhex(
            "01 01 01 48 51 BE"
        )


async def test_tristar():
    with emulate("morningstar-tristar", link="serial") as emulator:
        frames = await frames_of_a_run(emulator, 60.0)
    assert in_order(["01 03 00 00 00 05 85 C9", "01 06 00 5A 2A AB F7 06", "01 06 00 5A 00 00 A9 D9"], frames)


async def test_ea_as_unit_1():
    with emulate("ea-el") as emulator:
        emulator.device.units = (0, 1)
        frames = await frames_of_a_run(emulator, emulator.device.rated_volts / 2, unit=1)
    remote_on, half_volts = "01 05 01 92 FF 00 2C 2B", "01 06 01 F4 66 66 62 4E"
    assert in_order([remote_on, half_volts, "01 03 01 FB 00 03 75 C6", "01 05 01 95 00 00 DC 1A"], frames)


async def test_ea_is_unit_0_by_default_and_its_coils_are_never_read():
    with emulate("ea-el") as emulator:
        frames = await frames_of_a_run(emulator, 30.0)
    assert "00 05 01 92 FF 00 2D FA" in frames
    assert {frame[:5] for frame in frames} == {"00 03", "00 05", "00 06"}


async def test_a_short_reply_and_a_wrong_echo_are_not_believed():
    with emulate("ea-el", link="rtu+tcp") as emulator:
        async with running(emulator) as driver:
            answer = emulator.device.answer
            lies = {b"\x06\x01\xf4": "00 06 01 F4 00 00", b"\x03\x01\xfb": "00 03 04 00 01 00 01"}

            def lying(request, link):
                lie = lies.pop(request[1:4], None)
                return with_crc(bytes.fromhex(lie)) if lie else answer(request, link)

            emulator.device.answer = lying
            assert round((await reading_at(driver, 30)).volts, 1) == 30
            assert not lies

import re

import pytest

from drivers.factory import make_driver
from drivers.interface import Ratings
from drivers.modbus.profile import ModbusProfile
from drivers.profiles.loading import built_in_profiles, load_profile
from drivers.scpi.profile import ScpiProfile
from drivers.settings import DriverSettings
from pvmodel.errors import InputError
from tests.drivers.rig import PROFILES, array_of, emulate, reading_at, running, write_profile
from tests.support import ROOT

ADDRESSES = {"scpi": "TCPIP0::127.0.0.1::1::SOCKET", "modbus": "tcp://127.0.0.1:1"}
RIGOL, BOOST, TRISTAR = (f'extends = "{name}"\n' for name in ("rigol-dl3000", "boost", "morningstar-tristar"))


def unopened_driver(kind, profile, directory):
    settings = DriverSettings(kind=kind, address=ADDRESSES[kind], profile=profile)
    return make_driver(settings, array_of(), directory, Ratings())


def test_every_built_in_profile_has_an_emulator():
    assert built_in_profiles() == sorted(PROFILES)


@pytest.mark.parametrize(
    ("profile", "name", "ratings"),
    [
        ("rigol-dl3000", "RIGOL TECHNOLOGIES,DL3021A,X,00.01", (150, 40, 200)),
        ("siglent-sdl1000x", "Siglent Technologies,SDL1020X-E,X,1.1", (150, 30, 200)),
        ("itech-it8800", "B&K Precision, 8602, 860012, 1.36-1.41", (500, 15, 200)),
        ("itech-it8800", "B&K PRECISION, 8616, 86001, 1.36", (500, 60, 1200)),
        ("itech-it8800", "ITECH Ltd., IT8813B, X, 1.39", (None, None, None)),
        ("itech-it8500", "ITECH Ltd., IT8511+, X, 1.21", (120, 30, 150)),
        ("itech-it8500", "ITECH Ltd., IT8511B, X, 1.21", (None, None, None)),
        ("keysight-el30000", "Keysight Technologies,EL33133A,X,1", (150, 40, 250)),
        ("chroma-63200", "CHROMA,63206A-600-420,X,1", (600, 420, 6000)),
        ("chroma-63200", "Chroma,63205A-150-500,X,1", (150, 500, None)),
        ("chroma-63200", "Chroma,63004-150-60,X,2.01", (150, 60, 350)),
        ("chroma-63200", "Chroma,63003-150-40,X,2.01", (150, 40, 250)),
        ("korad-kel103", "TENMA 72-13210 V2.50 SN:01", (120, 30, 300)),
        ("korad-kel103", "TENMA 72-13200 V2.20 SN:01", (120, 30, 150)),
        ("korad-kel103", "RND 320-KEL102 V2.60 SN:01", (120, 30, 150)),
    ],
)
def test_ratings_follow_the_model_and_unknown_ones_are_asked_for(profile, name, ratings):
    identity = load_profile(profile, "scpi", ScpiProfile).identify(name, {})
    assert identity.ratings == Ratings(*ratings)
    unknown = [key for key, value in zip(("volts", "amps", "watts"), ratings, strict=True) if value is None]
    assert list(identity.needs_limits) == unknown


@pytest.mark.parametrize(
    ("kind", "text", "complaint"),
    [
        ("scpi", RIGOL + '[commands]\nof = "X"', "commands.of is not a known key; did you mean off"),
        ("scpi", RIGOL + '[commands]\noff = " "', "commands.off: should be one command"),
        ("scpi", RIGOL + '[commands]\noff = "INP 0;INP 1"', "commands.off: should be one command"),
        ("scpi", RIGOL + '[commands]\nlevel = "VOLT 3"', "should hold {value}"),
        ("scpi", RIGOL + '[commands]\nlevel = "VOLT {volts}"', "may hold only {value}"),
        ("scpi", RIGOL + '[queries]\namps = "MEAS:CURR"', "should be a query"),
        ("scpi", RIGOL + 'identity = "("', "identity: is not a regular expression"),
        ("scpi", RIGOL + "version = 2", "version should be 1"),
        ("scpi", 'kind = "scpi"', "safe_state is missing"),
        ("scpi", 'extends = "mine.toml"', "leads back to this file"),
        ("scpi", 'extends = "nothing"', "extends: profile 'nothing' is neither a file"),
        ("scpi", BOOST, 'is for kind = "modbus"'),
        ("scpi", "kind = ", "not valid TOML"),
        ("modbus", TRISTAR + "[registers.setpoint]\naddress = 0xE020", "never_write forbids that: EEPROM"),
        ("modbus", TRISTAR + "[registers.clear_faults]\naddress = 0xFF", "it resets the charger"),
        ("modbus", BOOST + '[registers.setpoint]\nwrite = "setup"', 'needs write = "loop"'),
        ("modbus", BOOST + '[steps]\non = [{ write = "status", value = 1 }]', "status is written"),
        ("modbus", BOOST + '[steps]\nafter_level = [{ write = "enable", value = 1 }]', 'write = "loop"'),
        ("modbus", BOOST + "[steps]\non = []", "needs an enable register"),
        ("modbus", BOOST + "[registers]\noutput_volts = false", "registers.output_volts is missing"),
        ("modbus", BOOST + "[registers.status]\noptional = true", "cannot be text or optional"),
        ("modbus", BOOST + '[registers.volts]\ntype = "f16"', "registers.volts.type should be"),
        ("modbus", BOOST + "[registers.volts]\nadress = 1", "did you mean address"),
        ("modbus", BOOST + "[converter]\nmin_duty = 0.95", "min_duty should be below max_duty"),
    ],
)
def test_a_bad_profile_is_refused_before_anything_is_opened(tmp_path, kind, text, complaint):
    write_profile(tmp_path, text)
    with pytest.raises(InputError) as refusal:
        unopened_driver(kind, "mine.toml", tmp_path)
    assert "mine.toml" in str(refusal.value)
    assert complaint in str(refusal.value)


def test_an_unknown_profile_is_refused_with_those_of_its_kind(tmp_path):
    with pytest.raises(
        InputError, match=r"one of: boost, boost-duty, ea-el, maynuo-m97, morningstar-tristar$"
    ):
        unopened_driver("modbus", "maynuo", tmp_path)


def test_a_profile_changes_only_what_it_names_in_any_case_and_encoding(tmp_path):
    text = 'Extends = "BOOST"\r\n[Registers]\r\nVolts = { Address = 7 }\r\nserial = false\r\n'
    (tmp_path / "mine.toml").write_text(text, encoding="utf-16", newline="")
    profile = load_profile("mine.toml", "modbus", ModbusProfile, tmp_path)
    assert (profile.name, profile.registers["volts"].address, profile.registers["volts"].type) == (
        "mine",
        7,
        "f32",
    )
    assert "serial" not in profile.registers


async def test_the_examples_in_the_manual_work(tmp_path):
    _, extension, scpi, modbus, *_ = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs/profiles.md").read_text(), re.S
    )
    write_profile(tmp_path, extension)
    unopened_driver("modbus", "mine.toml", tmp_path)
    for text, family in ((scpi, "itech-it8800"), (modbus, "boost")):
        with emulate(family) as emulator:
            emulator.device.identity = "ACME,SINK-300,{serial},1"
            async with running(emulator, **write_profile(tmp_path, text)) as driver:
                assert (await reading_at(driver, 31)).amps == pytest.approx(8.07, abs=0.01)
                await driver.make_safe()
            assert emulator.device.is_safe

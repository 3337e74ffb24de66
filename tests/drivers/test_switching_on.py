"""What must be true before an input goes on."""

import pytest

from drivers.interface import InstrumentFault, LinkError, Ratings
from drivers.profiles.loading import built_in_profiles
from pvmodel.errors import InputError
from tests.drivers.rig import (
    NO_LIMITS,
    PROFILES,
    connected,
    driver_for,
    emulate,
    reading_at,
    running,
    sent,
    steady_source,
)

LIMITS = Ratings(amps=4, watts=100)


@pytest.mark.parametrize("profile", PROFILES)
async def test_connecting_and_measuring_change_nothing(profile):
    with emulate(profile) as emulator:
        async with connected(emulator) as driver:
            await driver.measure()
            await driver.hold(20)
        if emulator.driver_settings["kind"] == "scpi":
            assert all("?" in line for line in sent(emulator))
        else:
            assert not emulator.device.writes
            assert not emulator.device.remote


@pytest.mark.parametrize("profile", built_in_profiles("scpi"))
async def test_a_scpi_load_picks_its_own_profile(profile):
    with emulate(profile, link="tcp") as emulator:
        driver = driver_for(emulator, profile=None)
        assert (await driver.connect()).profile == profile
        await driver.close()


async def test_a_chromas_von_left_above_the_array_does_not_keep_it_from_drawing():
    with emulate("chroma-63200") as emulator:
        emulator.device.stored["von"] = 50
        async with running(emulator) as driver:
            await driver.hold(31)
            assert (await driver.measure()).amps == pytest.approx(8.07, abs=0.01)


async def test_a_tenma_is_known_for_a_korad():
    with emulate("korad-kel103", link="tcp") as emulator:
        emulator.device.identity = "TENMA 72-13210 V2.50 SN:{serial}"
        async with connected(emulator, profile=None) as driver:
            assert (await driver.connect()).profile == "korad-kel103"


async def test_a_korad_that_switches_between_two_levels_is_not_in_voltage_mode(eager_audit):
    with emulate("korad-kel103", link="tcp") as emulator:
        async with running(emulator) as driver:
            emulator.device.mode = "CONTINUOUS CV"
            with pytest.raises(InstrumentFault, match="out of constant-voltage mode"):
                await driver.measure()


async def test_a_serial_load_is_found_whichever_line_ending_it_wants():
    with emulate("rigol-dl3000", link="serial") as emulator:
        driver = driver_for(emulator, profile=None, baud=9600, timeout=1.5)
        assert (await driver.connect()).profile == "rigol-dl3000"
        await driver.close()


async def test_a_load_of_another_family_is_refused():
    with emulate("rigol-dl3000") as emulator, pytest.raises(InputError, match="needs profile 'rigol-dl3000'"):
        await driver_for(emulator, profile="itech-it8800").connect()


async def test_an_unknown_model_runs_only_with_a_profile_and_stated_ratings():
    with emulate("itech-it8800") as emulator:
        emulator.device.identity = "ACME,IT8813,{serial},1"
        with pytest.raises(InputError, match="no built-in profile knows it"):
            await driver_for(emulator, profile=None).connect()
        async with connected(emulator) as driver:
            assert (await driver.connect()).needs_limits == ("volts", "amps", "watts")
            with pytest.raises(InstrumentFault, match=r"state it as volts in \[limits\]"):
                await driver.start(NO_LIMITS)
            await driver.start(Ratings(100, 20, 300))
            assert (emulator.device.level, emulator.device.over_amps.level) == (100, 20)


@pytest.mark.parametrize("profile", ["maynuo-m97", "ea-el", "boost"])
async def test_ratings_are_read_from_a_device_that_reports_them(profile):
    with emulate(profile, link="rtu+tcp") as emulator:
        device = emulator.device
        device.rated_volts, device.rated_amps, device.rated_watts = 500, 15, 600
        async with connected(emulator) as driver:
            assert (await driver.connect()).ratings == Ratings(500, 15, 600)


async def test_a_rating_that_the_device_withholds_is_asked_for():
    with emulate("maynuo-m97", link="rtu+tcp") as emulator:
        emulator.device.unknown, emulator.device.rated_amps = [0x0A38], 0
        emulator.device.rated_volts = 500  # a model that the profile does not list
        async with connected(emulator) as driver:
            assert (await driver.connect()).needs_limits == ("amps", "watts")


@pytest.mark.parametrize("model", ["PSB 10080-120", "EA-PS 5040-40 A"])
async def test_a_supply_that_could_feed_the_array_is_refused(model):
    with emulate("ea-el", link="rtu+tcp") as emulator:
        emulator.device.model = model
        with pytest.raises(LinkError, match="does not fit profile"):
            await driver_for(emulator).connect()


@pytest.mark.parametrize("profile", ["itech-it8800", "maynuo-m97"])
async def test_an_array_beyond_the_rating_must_be_disconnected(profile):
    with emulate(profile) as emulator:
        emulator.device.rated_volts = 120
        emulator.device.load.source = steady_source({"temperature": -5}, modules=3)
        async with connected(emulator) as driver:
            with pytest.raises(InstrumentFault, match="disconnect the array"):
                await driver.start(NO_LIMITS)
        assert not emulator.device.switched_on


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ("siglent-sdl1000x", {"over_amps": 4.4, "over_watts": 110}),
        ("itech-it8800", {"over_amps": 4.4, "over_watts": 125, "clamp_watts": 110}),
        ("itech-it8500", {"over_amps": 5, "over_watts": 125}),
        ("rigol-dl3000", {"clamp_amps": 5}),
        ("chroma-63200", {"clamp_amps": 4.4, "over_amps": 5, "over_watts": 110}),
        ("ea-el", {"clamp_amps": 4.4, "clamp_watts": 110}),
    ],
)
async def test_protections_sit_just_above_the_limits_before_the_input_goes_on(profile, expected):
    with emulate(profile) as emulator:
        device, switch, at_switch_on = emulator.device, emulator.device.switch, {}

        def spy(on):
            if on:
                found = {name: getattr(device, name) for name in expected}
                assert all(getattr(value, "enabled", True) for value in found.values())
                at_switch_on.update({name: getattr(value, "level", value) for name, value in found.items()})
            switch(on)

        device.switch = spy
        async with running(emulator, LIMITS) as driver:
            assert at_switch_on == pytest.approx(expected, rel=0.001)
            assert (await driver.measure()).amps == 0


@pytest.mark.parametrize("profile", ["siglent-sdl1000x", "itech-it8800", "itech-it8500", "ea-el"])
async def test_the_overshoot_at_a_cloud_edge_trips_nothing(profile):
    with emulate(profile, {"irradiance": 440}) as emulator:
        async with running(emulator, Ratings(amps=4, watts=120)) as driver:
            await reading_at(driver, 30)
            emulator.device.load.source = steady_source({"irradiance": 570})
            assert (await driver.measure()).volts * emulator.device.load.amps > 1.08 * 120
            assert (await reading_at(driver, 36)).amps < 4
            assert emulator.device.input_on


async def test_a_protection_that_reads_back_wrong_keeps_the_input_off():
    with emulate("siglent-sdl1000x") as emulator:
        execute = emulator.device.execute
        emulator.device.execute = lambda line: execute(line.replace("LEV 4.4", "LEV 30"))
        async with connected(emulator) as driver:
            with pytest.raises(InstrumentFault, match=r"reads back '30\.000' after :SOUR:CURR:PROT:LEV 4\.4"):
                await driver.start(LIMITS)
        assert not emulator.device.switched_on


@pytest.mark.parametrize(
    ("profile", "unknown"),
    [
        ("siglent-sdl1000x", ["*OPC?"]),
        ("itech-it8800", ["POW:CONF", "POW:CONF?", "FUNC:MODE"]),
        ("chroma-63200", ["LOAD:PROT?", "CONF:VOLT:OFF", "CONF:OPP", "CONF:OPP?"]),
        ("keysight-el30000", ["VOLT?", "FUNC?"]),
        ("rigol-dl3000", [":SYST:ERR?"]),
    ],
)
async def test_start_up_survives_a_command_that_is_refused_or_unanswered(profile, unknown):
    with emulate(profile) as emulator:
        emulator.device.unknown = unknown
        async with running(emulator) as driver:
            assert (await reading_at(driver, 31)).amps == pytest.approx(8.07, abs=0.01)
        assert not emulator.device.abuses


async def test_a_load_that_will_not_enter_voltage_mode_stays_off():
    with emulate("itech-it8800") as emulator:
        emulator.device.unknown = ["FUNC"]
        async with connected(emulator) as driver:
            with pytest.raises(InstrumentFault, match="constant-voltage mode"):
                await driver.start(NO_LIMITS)
        assert not emulator.device.switched_on


async def test_a_load_that_draws_current_at_open_circuit_is_switched_off_again(impatient_start):
    with emulate("keysight-el30000") as emulator:
        device = emulator.device
        device.operating_volts = lambda t: 20.0 if device.input_on else None
        async with connected(emulator) as driver:
            with pytest.raises(InstrumentFault, match="not regulating voltage"):
                await driver.start(NO_LIMITS)
        assert device.is_safe


async def test_a_ceiling_below_open_circuit_keeps_the_input_off():
    with emulate("siglent-sdl1000x") as emulator:
        emulator.device.unknown = [":SOUR:VOLT:VRANG", ":SOUR:VOLT:VRANG?"]
        async with connected(emulator) as driver:
            with pytest.raises(LinkError, match="keeps a set point of 36 in place of 150"):
                await driver.start(NO_LIMITS)
        assert not emulator.device.switched_on


@pytest.mark.parametrize("before", ["FUNC VOLT", "CURR:PROT:LEV 4.4", "VOLT 120"])
async def test_a_drop_to_local_mode_during_set_up_is_undone(before):
    with emulate("itech-it8800") as emulator:
        device, execute, pending = emulator.device, emulator.device.execute, [before]

        def dropping(line):
            if line in pending:
                device.remote, pending[:] = False, []
            return execute(line)

        device.execute = dropping
        async with running(emulator, LIMITS):
            assert not pending
            assert (device.input_on, device.mode, device.over_amps.level) == (True, "CV", 4.4)

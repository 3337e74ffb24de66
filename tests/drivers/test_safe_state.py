"""Reaching the safe state, and never overruling a person or a trip."""

import pytest

from drivers.interface import DriverError, InstrumentFault, LinkError
from tests.controller.daemon.support import until
from tests.drivers.rig import NO_LIMITS, PROFILES, connected, emulate, reading_at, running, sent

ONE_OF_EACH = ["itech-it8800", "ea-el", "morningstar-tristar", "boost"]


@pytest.mark.parametrize("profile", PROFILES)
async def test_an_instrument_left_on_and_in_local_mode_is_made_safe(profile):
    with emulate(profile) as emulator:
        async with running(emulator) as crashed:
            await crashed.hold(30)
        assert not emulator.device.is_safe
        emulator.inject("local")
        async with connected(emulator) as driver:
            await driver.make_safe()
            await driver.hold(30)
            assert emulator.device.is_safe


@pytest.mark.parametrize(
    "profile", ["rigol-dl3000", "itech-it8800", "keysight-el30000", "maynuo-m97", "ea-el"]
)
async def test_the_panel_is_handed_back(profile):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            assert emulator.device.remote
            await driver.make_safe()
            await driver.measure()
        await until(lambda: not emulator.device.remote)


@pytest.mark.parametrize("profile", ONE_OF_EACH)
async def test_a_safe_state_that_is_not_confirmed_is_an_error(profile):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.inject("stuck-on")
            with pytest.raises(DriverError, match="does not confirm its safe state"):
                await driver.make_safe()


@pytest.mark.parametrize("profile", ["itech-it8800", "ea-el"])
async def test_the_input_goes_off_even_if_no_reply_gets_back(profile):
    with emulate(profile) as emulator:
        async with running(emulator, timeout=0.7) as driver:
            emulator.inject("local")
            emulator.inject("missing")
            with pytest.raises(LinkError):
                await driver.make_safe()
        await until(lambda: emulator.device.is_safe)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("also_local", [False, True])
async def test_an_input_found_off_is_a_fault_and_stays_off(profile, also_local):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.inject("input-off")
            if also_local:
                emulator.inject("local")
            with pytest.raises(InstrumentFault, match="found off"):
                await reading_at(driver, 30)
        assert not emulator.device.input_on


async def test_a_lost_reply_is_no_licence_to_switch_on_again():
    with emulate("korad-kel103") as emulator:
        async with running(emulator, timeout=1.5) as driver:
            emulator.inject("input-off")
            emulator.inject("missing", times=1)
            with pytest.raises(InstrumentFault, match="found off"):
                await driver.measure()


async def test_a_noisy_link_is_no_licence_to_switch_on_again():
    with emulate("itech-it8800") as emulator:
        async with running(emulator) as driver:
            emulator.inject("marker")
            with pytest.raises(LinkError):
                await driver.measure()
            emulator.inject("input-off")
            emulator.clear("marker")
            await driver.connect()
            with pytest.raises(InstrumentFault, match="found off"):
                await driver.start(NO_LIMITS)
        assert emulator.device.switched_on == 1


@pytest.mark.parametrize("profile", ["rigol-dl3000", "maynuo-m97"])
async def test_a_mode_changed_on_the_panel_is_a_fault(profile, eager_audit):
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.inject("mode-changed")
            with pytest.raises(InstrumentFault, match="out of constant-voltage mode"):
                await driver.measure()


@pytest.mark.parametrize("fault", ["mode-changed", "battery-test"])
async def test_a_level_that_selects_its_mode_is_not_written_over_a_persons_choice(fault):
    with emulate("korad-kel103") as emulator:
        async with running(emulator) as driver:
            emulator.inject(fault)
            with pytest.raises(InstrumentFault, match="out of constant-voltage mode"):
                await driver.hold(30)
        assert emulator.device.mode != "CV"


async def test_a_mode_changed_while_the_link_was_down_is_not_overwritten():
    with emulate("rigol-dl3000") as emulator:
        async with running(emulator) as driver:
            emulator.inject("hang-up")
            with pytest.raises(LinkError):
                await driver.measure()
            emulator.inject("mode-changed")
            await driver.connect()
            with pytest.raises(InstrumentFault, match="out of constant-voltage mode"):
                await driver.start(NO_LIMITS)
        assert emulator.device.mode == "CC"


async def test_a_chromas_trip_with_no_known_name_is_given_by_its_code():
    with emulate("chroma-63200") as emulator:
        async with running(emulator) as driver:
            assert emulator.device.meter_range == "High"
            emulator.device.trip("over-power")
            with pytest.raises(InstrumentFault, match="tripped: protection code 256"):
                await driver.measure()


@pytest.mark.parametrize(
    "profile", [*ONE_OF_EACH, "rigol-dl3000", "itech-it8500", "chroma-63200", "maynuo-m97"]
)
async def test_a_trip_is_named_and_outlasts_a_reconnection_until_it_is_cleared(profile):
    named = "tripped: (over-current|an alarm)"
    with emulate(profile) as emulator:
        async with running(emulator) as driver:
            emulator.inject("trip")
            with pytest.raises(InstrumentFault, match=named):
                await driver.measure()
        async with connected(emulator) as driver:
            with pytest.raises(InstrumentFault, match=named):
                await driver.start(NO_LIMITS)
            await driver.clear_trip()
            assert emulator.device.is_safe
            assert emulator.device.switched_on == 1  # an IT8800 would come back on by itself
            await driver.start(NO_LIMITS)
            assert (await reading_at(driver, 31)).amps > 7


async def test_a_trip_is_noticed_even_if_the_input_stays_on(eager_audit):
    with emulate("itech-it8500") as emulator:
        async with running(emulator) as driver:
            emulator.device.tripped = "over-voltage"
            with pytest.raises(InstrumentFault, match="over-voltage"):
                await driver.measure()


async def test_an_unchanged_set_point_is_written_again_only_if_the_instrument_has_lost_it(eager_audit):
    with emulate("itech-it8800") as emulator:
        async with running(emulator) as driver:
            for _ in range(3):
                await reading_at(driver, 30)
            assert sent(emulator).count("VOLT 30") == 1
            emulator.device.level = 12
            await driver.measure()
            assert (await reading_at(driver, 30)).volts == 30

"""`pvpeak check` against the emulators, each with the timing of its own model."""

import asyncio
import re

import pytest

from controller.config import load_config
from controller.daemon.store.folder import Store, store_directory
from controller.daemon.store.left_on import LeftOn
from drivers.emulators.catalogue import emulated_model
from drivers.interface import DriverError, InstrumentFault
from pvpeak.commands.check import check
from tests.controller.daemon.support import MOCK, daemon, until
from tests.drivers.rig import PROFILES, SimulatedClock, emulate, running
from tests.support import MODULE, write_settings

CHARGER = "morningstar-tristar"


def checked(directory, emulator):
    return check(load_config(write_settings(directory, f"{emulator.driver_toml}timeout = 20\n")))


def row(checkup, title):
    return " ".join(re.findall(rf"(?m)^{title} +(.*)", checkup.describe()))


@pytest.mark.parametrize("profile", [profile for profile in PROFILES if profile != CHARGER])
def test_it_gives_the_open_circuit_reading_and_the_ratings_and_changes_nothing(tmp_path, profile):
    with emulate(profile, timing=None) as emulator:
        checkup = checked(tmp_path, emulator)
    checkup.raise_if_unsuitable()
    assert (checkup.reading.volts, checkup.reading.amps) == pytest.approx((37.9, 0), abs=0.02)
    assert (row(checkup, "Note"), emulator.device.switched_on) == ("", 0)
    if (ratings := emulated_model(profile).ratings).watts and not profile.startswith("boost"):
        assert checkup.identity.ratings == ratings


def test_it_gives_what_a_charger_is_drawing_under_its_own_tracker(tmp_path, monkeypatch):
    monkeypatch.setattr("pvpeak.commands.check._TRAILING_S", 0)
    with emulate(CHARGER, timing=None) as emulator:
        device, clock = emulator.device, SimulatedClock()
        device.use_clock(clock.monotonic)
        for _ in range(60):
            clock.sleep(1)
            device.advance()
        reading = checked(tmp_path, emulator).reading
    assert (reading.volts, reading.amps) == pytest.approx((device.load.volts, device.load.amps), rel=0.05)
    assert reading.amps > 7


def test_straight_after_switching_off_it_waits_for_a_slow_meter(tmp_path):
    async def draw_and_stop(emulator):
        async with running(emulator) as driver:
            await driver.hold(31)
            while (await driver.measure()).amps < 8:  # noqa: ASYNC110
                await asyncio.sleep(0.1)
            await driver.make_safe()

    with emulate("rigol-dl3000", timing=None) as emulator:
        asyncio.run(draw_and_stop(emulator))
        checkup = checked(tmp_path, emulator)
    assert checkup.reading.volts == pytest.approx(37.9, abs=0.2)
    assert row(checkup, "Note") == ""


def test_it_claims_no_settling_time_for_a_load_whose_delay_has_not_been_measured(tmp_path):
    with emulate("rigol-dl3000") as emulator:
        checkup = checked(tmp_path, emulator)
    assert row(checkup, "Pace") == "a sample every 0.1 s, at most 500 V/s"
    assert row(checkup, "Delay").startswith("not known yet")


async def test_it_gives_the_delay_that_a_running_daemon_has_measured(tmp_path):
    async with daemon(tmp_path, MOCK + "[control]\nperiod = 0.01\n") as service:
        await until(lambda: service.status().response)
        checkup = await asyncio.to_thread(check, load_config(service.path))
    assert row(checkup, "Delay").startswith("a reading answers its set point within")


async def test_with_no_daemon_it_gives_the_stored_delay_unless_the_pace_has_changed(tmp_path):
    async with daemon(tmp_path, MOCK + "[control]\nperiod = 0.01\n") as service:
        await until(lambda: service.status().response)
    checkup = await asyncio.to_thread(check, load_config(service.path))
    assert not checkup.through_daemon
    assert row(checkup, "Delay").startswith("a reading answers its set point within")
    slower = load_config(write_settings(tmp_path, MOCK + "[control]\nperiod = 0.5\n"))
    assert row(await asyncio.to_thread(check, slower), "Delay").startswith("not known yet")


def test_a_small_cell_is_given_in_milliamps_and_not_taken_for_dark(tmp_path):
    cell = MODULE | {"v_oc": 0.63, "v_mp": 0.52, "i_sc": 0.0086, "i_mp": 0.008}
    path = write_settings(tmp_path, module=cell | {"cells_in_series": 1, "bypass_diodes": 0})
    checkup = check(load_config(path))
    assert ("Isc 8.60 mA" in row(checkup, "Array"), row(checkup, "Note")) == (True, "")


def test_it_reads_the_sensors_and_fails_on_one_that_is_missing(tmp_path):
    probe = f'[[sensors]]\nprofile = "ds18b20"\naddress = "{tmp_path}/28-0"\n'
    checkup = check(load_config(write_settings(tmp_path, MOCK + probe)))
    assert "ds18b20" in row(checkup, "Sensor")
    with pytest.raises(DriverError, match="would track all the same"):
        checkup.raise_if_unsuitable()


@pytest.mark.parametrize(("fault", "verdict"), [("reversed", "in reverse"), ("back-feed", "driven into it")])
def test_it_fails_on_a_reverse_current(tmp_path, fault, verdict):
    with emulate("rigol-dl3000", timing=None) as emulator:
        emulator.inject(fault)
        checkup = checked(tmp_path, emulator)
    with pytest.raises(InstrumentFault, match=verdict):
        checkup.raise_if_unsuitable()


@pytest.mark.parametrize(
    ("profile", "irradiance", "note"),
    [("rigol-dl3000", 20, "The voltage is negative"), ("ea-el", 1000, "check its polarity")],
    ids=["dim sun", "no negative readings"],
)
def test_it_warns_of_a_reversed_array_where_it_cannot_be_sure(tmp_path, profile, irradiance, note):
    with emulate(profile, {"irradiance": irradiance}) as emulator:
        emulator.inject("reversed")
        assert note in row(checked(tmp_path, emulator), "Note")


def test_it_undoes_a_query_that_switched_the_input_on(tmp_path):
    with emulate("itech-it8800") as emulator:
        emulator.inject("query-switches-on")
        with pytest.raises(InstrumentFault, match="switched its input on"):
            checked(tmp_path, emulator)
        assert emulator.device.is_safe


@pytest.mark.parametrize(("limits", "advised"), [("", True), ("[limits]\nwatts = 280\n", False)])
def test_it_advises_room_under_a_rating_that_the_array_can_pass(tmp_path, limits, advised):
    with emulate("chroma-63200") as emulator:
        checkup = check(load_config(write_settings(tmp_path, emulator.driver_toml + limits, modules=2)))
    assert "In full sun the array can pass" in row(checkup, "Note")
    assert ("set limits.watts to 280" in row(checkup, "Note")) == advised


def test_it_warns_of_an_instrument_that_earlier_settings_left_on(tmp_path):
    config = load_config(write_settings(tmp_path, MOCK))
    (store := Store(store_directory(config))).create(config.path)
    LeftOn("A load", "port a", config).save(store)
    assert row(check(config), "Warning").startswith("A load at port a was left on")

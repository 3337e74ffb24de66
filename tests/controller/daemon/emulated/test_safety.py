"""Never overrule a person or a trip, and never claim a safe state that is not there."""

import pytest

from controller import load_config
from controller.daemon.instrument.connection import Connection, NotConfirmedSafe
from drivers.interface import DriverError, Identity, Pacing, Ratings, Reading
from pvmodel.errors import InputError
from pvpeak.commands.check import Checkup
from tests.controller.daemon.emulated.bench import QUICK, tables
from tests.controller.daemon.support import daemon, more_samples, tracking, until
from tests.drivers.rig import emulate, running
from tests.support import write_settings


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ("siglent-sdl1000x", "input-off"),
        ("ea-el", "input-off"),
        ("itech-it8800", "trip"),
        ("itech-it8800", "mode-changed"),
        ("boost", "trip"),
    ],
)
async def test_a_person_or_a_trip_latches_a_fault_that_only_a_reset_clears(tmp_path, profile, cause):
    with emulate(profile) as emulator:
        async with daemon(tmp_path, tables(emulator)) as service:
            await tracking(service)
            emulator.inject(cause)
            await until(lambda: service.status().fault)
            await more_samples(service, 5)
            assert (emulator.device.is_safe, emulator.device.switched_on) == (True, 1)
            await service.commands["reset"]()
            await tracking(service)
            assert emulator.device.switched_on == 2


@pytest.mark.parametrize(
    ("profile", "glitch", "times"),
    [
        ("siglent-sdl1000x", "missing", 2),
        ("boost", "missing", 2),
        ("siglent-sdl1000x", "garbled", None),
        ("siglent-sdl1000x", "marker", None),
    ],
)
async def test_an_input_switched_off_during_a_mere_glitch_stays_off(tmp_path, profile, glitch, times):
    with emulate(profile) as emulator:
        async with daemon(tmp_path, tables(emulator, timeout=2.0)) as service:
            await tracking(service)
            emulator.inject(glitch, times)
            emulator.inject("input-off")
            if times is None:
                await until(lambda: not service.status().online)
                emulator.clear(glitch)
            await until(lambda: service.status().fault or emulator.device.switched_on > 1)
        assert emulator.device.switched_on == 1


async def test_a_trip_during_a_real_outage_is_not_overruled(tmp_path):
    with emulate("itech-it8800") as emulator:
        async with daemon(tmp_path, tables(emulator)) as service:
            await tracking(service)
            emulator.inject("unplugged")
            emulator.inject("trip")
            await until(lambda: not service.status().online)
            emulator.clear("unplugged")
            await until(lambda: service.status().fault)
        assert emulator.device.switched_on == 1


@pytest.mark.parametrize(("stated", "wired", "error"), [(4, 1, InputError), (1, 4, DriverError)])
async def test_an_array_beyond_the_rating_is_refused_with_the_input_off(tmp_path, stated, wired, error):
    with emulate(modules=wired) as emulator:
        with pytest.raises(error, match="Disconnect the array"):
            async with daemon(tmp_path, emulator.driver_toml, modules=stated) as service:
                await until(service.ended.is_set)
        assert not emulator.device.switched_on


async def test_the_stop_regains_remote_mode(tmp_path):
    with emulate("itech-it8800") as emulator:
        async with daemon(tmp_path, tables(emulator).replace("period = 0.01", "period = 60")) as service:
            await more_samples(service, 1)
            emulator.inject("local")
        assert emulator.device.is_safe


async def test_an_input_that_will_not_go_off_fails_loudly(tmp_path):
    with emulate() as emulator, pytest.raises(NotConfirmedSafe):
        async with daemon(tmp_path, tables(emulator)) as service:
            await tracking(service)
            emulator.inject("stuck-on")


@pytest.mark.parametrize(("profile", "link"), [("itech-it8800", "serial"), ("morningstar-tristar", "tcp")])
async def test_an_instrument_that_cannot_be_heard_is_still_told_to_switch_off(
    tmp_path, monkeypatch, profile, link
):
    monkeypatch.setattr("controller.daemon.instrument.connection._ATTEMPTS", 1)
    with emulate(profile, link=link) as emulator:
        async with running(emulator) as crashed:
            await crashed.hold(30)
        emulator.inject("local")
        emulator.inject("missing")
        config = load_config(write_settings(tmp_path, tables(emulator, timeout=0.2)))
        with pytest.raises(NotConfirmedSafe):
            await Connection(config, lock=None).ensure_safe()
        await until(lambda: emulator.device.is_safe)


def test_check_fails_on_an_array_wired_in_reverse(tmp_path):
    identity = Identity("load", "any", Ratings(150), Pacing(0.1, 0.0), "input off")
    checkup = Checkup(load_config(write_settings(tmp_path)), identity, Reading(-37.0, 0.0), None, False)
    with pytest.raises(DriverError, match="wired in reverse"):
        checkup.raise_if_unsuitable()


async def test_a_reload_that_the_instrument_does_not_suit_keeps_the_old_settings(tmp_path):
    with emulate() as emulator:
        async with daemon(tmp_path, emulator.driver_toml + QUICK) as service:
            await tracking(service)
            write_settings(tmp_path, emulator.driver_toml + QUICK, modules=4)
            await service.reload()
            await more_samples(service, 2)
            await tracking(service)
        assert "reloaded" not in service.seen.kinds


async def test_a_reload_moves_to_another_instrument_and_leaves_the_first_safe_and_free(tmp_path):
    (tmp_path / "next").mkdir()
    with emulate() as first, emulate("itech-it8800") as second:
        async with daemon(tmp_path, tables(first)) as service:
            await tracking(service)
            write_settings(tmp_path, tables(second))
            await service.reload()
            await until(lambda: second.device.switched_on)
            assert first.device.is_safe
            async with daemon(tmp_path / "next", tables(first)) as successor:
                await tracking(successor)


async def test_one_instrument_has_one_owner_however_its_address_is_spelt(tmp_path):
    (tmp_path / "other").mkdir()
    with emulate() as emulator:
        async with daemon(tmp_path, tables(emulator)):
            with pytest.raises(DriverError, match="in use by another pvpeak process"):
                async with daemon(tmp_path / "other", tables(emulator).replace("TCPIP0", "tcpip")):
                    pass

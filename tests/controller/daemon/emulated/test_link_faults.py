"""No fault of the link ends the daemon, latches a fault, or lets a wrong value reach the tracker."""

import pytest

from tests.controller.daemon.emulated.bench import both_protocols, tables
from tests.controller.daemon.support import daemon, more_samples, tracking, until
from tests.drivers.rig import emulate

TIMEOUT_S = 0.3


def assert_unharmed(service, emulator):
    source = emulator.device.load.source
    for sample in service.seen.samples:
        assert sample.volts <= source.open_circuit_volts(0) + 0.1
        assert sample.amps == pytest.approx(max(source.amps(0, sample.volts), 0), abs=0.05)
    assert "fault" not in service.seen.kinds
    assert emulator.device.is_safe


@both_protocols
async def test_spoiled_replies_and_a_drop_to_local_are_ridden_out(tmp_path, profile):
    with emulate(profile) as emulator:
        emulator.late_s = 1.5 * TIMEOUT_S
        async with daemon(tmp_path, tables(emulator, TIMEOUT_S)) as service:
            await tracking(service)
            for fault in ("late", "split", "doubled", "garbled", "missing", "marker", "refused", "local"):
                emulator.inject(fault, times=1)
                await more_samples(service, 3)
            await tracking(service)
        assert_unharmed(service, emulator)


@pytest.mark.parametrize(
    ("profile", "fault"),
    [
        *(("itech-it8800", fault) for fault in ("garbled", "marker", "missing", "refused", "unplugged")),
        *((profile, "power-cut") for profile in ("siglent-sdl1000x", "ea-el", "boost")),
    ],
)
async def test_a_lasting_fault_takes_the_daemon_offline_until_it_is_over(tmp_path, profile, fault):
    with emulate(profile) as emulator:
        async with daemon(tmp_path, tables(emulator, TIMEOUT_S)) as service:
            await tracking(service)
            emulator.inject(fault)
            await until(lambda: "offline" in service.seen.kinds)
            assert service.status().watts is None
            emulator.clear(fault)
            await tracking(service)
        assert_unharmed(service, emulator)


async def test_a_set_point_that_is_silently_clamped_still_gives_true_readings(tmp_path):
    with emulate() as emulator:
        emulator.inject("clamped")
        async with daemon(tmp_path, tables(emulator)) as service:
            await tracking(service)
            sweep = await service.commands["sweep"](points=20)
        assert min(sweep["volts"]) == pytest.approx(8)
        assert_unharmed(service, emulator)


@pytest.mark.parametrize("profile", ["itech-it8500", "boost"])
async def test_a_serial_port_that_comes_back_under_another_name_is_followed_by_its_link(tmp_path, profile):
    by_id = tmp_path / "usb-load"
    with emulate(profile, link="serial") as before, emulate(profile, link="serial") as after:
        ports = [
            each.driver_settings["address"].removeprefix("ASRL").split("::")[0] for each in (before, after)
        ]
        async with daemon(tmp_path, tables(before, TIMEOUT_S).replace(ports[0], str(by_id))) as service:
            await until(lambda: service.status().link_error)  # absent at the start
            by_id.symlink_to(ports[0])
            await tracking(service)
            by_id.unlink()
            before.close()
            await until(lambda: not service.status().online)
            by_id.symlink_to(ports[1])
            await tracking(service)
        assert after.device.switched_on
        assert_unharmed(service, after)


async def test_another_unit_at_the_address_is_left_untouched(tmp_path):
    with emulate() as emulator:
        async with daemon(tmp_path, tables(emulator)) as service:
            await tracking(service)
            emulator.inject("power-cut")
            await until(lambda: not service.status().online)  # so that no old request is still in flight
            emulator.device.serial_number, ours = "OTHER", emulator.device.serial_number
            emulator.device.requests.clear()
            emulator.clear("power-cut")
            await until(lambda: "in place of" in (service.status().link_error or ""))
            assert {request.strip() for request in emulator.device.requests} == {b"*IDN?"}
            emulator.device.serial_number = ours
            await tracking(service)

"""What was left on is remembered until it is confirmed safe."""

import asyncio
from contextlib import asynccontextmanager, nullcontext, suppress

import pytest

from controller import load_config
from controller.daemon.control.client import NoDaemon, ask
from controller.daemon.instrument.connection import NotConfirmedSafe
from drivers.factory import input_address
from pvpeak.commands.off import switch_off_alone
from pvpeak.commands.reset import reset_alone
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import daemon, tracking, until
from tests.support import write_settings


class Bench:
    """Two loads, on ports a and b."""

    def __init__(self, directory):
        self.directory = directory
        self.ports = {"a": ScriptedMock(name="first"), "b": ScriptedMock(name="second")}
        self.first, self.second = self.ports.values()

    def driver(self, port, more=""):
        return f'[driver]\nkind = "scpi"\naddress = "ASRL{self.directory}/{port}::INSTR"\n{more}'

    def config(self, port):
        return load_config(write_settings(self.directory, self.driver(port)))

    def make_driver(self, settings, *_):
        return self.ports[settings.address.removesuffix("::INSTR")[-1]]

    @asynccontextmanager
    async def with_the_first_left_on(self):
        async with daemon(self.directory, self.driver("a")) as service:
            await tracking(service)
            self.first.absent = True
            await until(lambda: not service.status().online)
            yield service

    async def leave_the_first_on(self):
        with suppress(NotConfirmedSafe):
            async with self.with_the_first_left_on():
                pass

    async def reload(self, service, *driver):
        write_settings(self.directory, self.driver(*driver))
        await service.reload()
        assert service.seen.kinds[-1] == "reloaded"


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    monkeypatch.setattr("controller.daemon.instrument.connection.make_driver", bench.make_driver)
    return bench


@pytest.mark.parametrize("driver", [("a", "timeout = 3"), ("a", 'profile = "rigol-dl3000"'), ("b",)])
async def test_a_stop_fails_after_any_change_of_driver_while_the_load_is_on_and_offline(bench, driver):
    with pytest.raises(NotConfirmedSafe, match="by hand"):
        async with bench.with_the_first_left_on() as service:
            await bench.reload(service, *driver)
            await asyncio.sleep(30)
    assert (bench.first.is_on, bench.second.is_on) == (True, False)


async def test_a_former_load_is_named_in_the_status_and_switched_off_when_it_returns(bench):
    async with bench.with_the_first_left_on() as service:
        await bench.reload(service, "b")
        await tracking(service)
        (warning,) = service.status().warnings
        assert warning.startswith("first at ASRL") and "left on" in warning
        with pytest.raises(NotConfirmedSafe, match="first at"):
            await service.commands["off"]()
        assert not bench.second.is_on
        bench.first.absent = False
        await until(lambda: not service.status().warnings)
        assert not bench.first.is_on


async def test_a_stop_straight_after_the_reload_still_reaches_the_former_load(bench):
    async with bench.with_the_first_left_on() as service:
        await bench.reload(service, "b")
        bench.first.absent = False
    assert not bench.first.is_on


@pytest.mark.parametrize("port", ["a", "b"])
async def test_it_is_remembered_through_restarts_until_it_is_seen_safe(bench, port):
    await bench.leave_the_first_on()
    for _ in range(2):
        with pytest.raises(NotConfirmedSafe):
            async with daemon(bench.directory, bench.driver(port)):
                await asyncio.sleep(5)
    bench.first.absent = False
    async with daemon(bench.directory, bench.driver(port)):
        await asyncio.sleep(5)
    assert not bench.first.is_on
    bench.first.absent = True
    async with daemon(bench.directory, bench.driver(port)):
        await asyncio.sleep(5)


async def test_the_note_is_on_the_disk_before_the_input_goes_on(bench):
    bench.first.takes_s["start"] = 1
    async with daemon(bench.directory, bench.driver("a")):
        await until(lambda: bench.first.times_of("start"))
        assert list(bench.directory.glob("roof.state/left-on-*.json"))
    assert not list(bench.directory.glob("roof.state/left-on-*"))


async def test_off_with_no_daemon_reaches_what_earlier_settings_left_on(bench):
    await bench.leave_the_first_on()
    with pytest.raises(NotConfirmedSafe, match="first at"):
        await switch_off_alone(bench.config("b"))
    bench.first.absent, bench.second.absent = False, True
    with pytest.raises(NotConfirmedSafe, match="nobody answers"):
        await switch_off_alone(bench.config("b"))
    assert not bench.first.is_on
    bench.first.absent, bench.second.absent = True, False
    assert "second is confirmed safe" in await switch_off_alone(bench.config("b"))


async def test_a_load_that_moved_is_known_by_its_name_and_its_current(bench):
    await bench.leave_the_first_on()
    bench.first.absent = False
    bench.ports = {"a": bench.second, "b": bench.first}
    bench.second.absent = True
    assert "first is confirmed safe" in await switch_off_alone(bench.config("b"))


async def test_a_twin_with_the_same_name_does_not_pass_for_it(bench):
    await bench.leave_the_first_on()
    bench.second.identity = {"name": "first"}
    with pytest.raises(NotConfirmedSafe):
        async with daemon(bench.directory, bench.driver("b")) as service:
            await tracking(service)


@pytest.mark.parametrize("port", ["a", "b"])
async def test_another_load_at_its_address_does_not_pass_for_it(bench, port):
    await bench.leave_the_first_on()
    other = bench.ports["a"] = ScriptedMock(name="third")
    with pytest.raises(NotConfirmedSafe, match="first at"):
        await switch_off_alone(bench.config(port))
    assert len(other.times_of("make_safe")) == (port == "a")


async def test_only_a_reset_with_no_fault_to_clear_dismisses_it(bench):
    async with bench.with_the_first_left_on() as service:
        await bench.reload(service, "b")
        with suppress(NotConfirmedSafe):
            await service.commands["off"]()
        assert not (await service.commands["reset"]())["dismissed"]
        assert "first at" in (await service.commands["reset"]())["dismissed"][0]
        assert not service.status().warnings


async def test_a_reset_with_no_daemon_dismisses_it_too(bench):
    await bench.leave_the_first_on()
    assert "Dismissed the warning that first at" in await reset_alone(bench.config("b"))
    await switch_off_alone(bench.config("b"))


async def test_the_status_says_that_an_offline_load_is_on_with_or_without_a_daemon(bench):
    with suppress(NotConfirmedSafe):
        async with bench.with_the_first_left_on() as service:
            (warning,) = service.status().warnings
    assert "not confirmed safe" in warning
    with pytest.raises(NoDaemon, match=r"left on.*`pvpeak off`"):
        ask(service.path, "status")


async def test_a_new_store_directory_keeps_the_latch_and_what_was_left_on(bench):
    with suppress(NotConfirmedSafe):
        async with bench.with_the_first_left_on() as service:
            await service.commands["off"]()
    for directory in ("card", "stick", "roof.state"):
        with pytest.raises(NotConfirmedSafe, match="first at"):
            async with daemon(bench.directory, bench.driver("b", f'[store]\ndirectory = "{directory}"')):
                await asyncio.sleep(5)
    assert not bench.second.times_of("start")
    assert [path.parent.name for path in bench.directory.glob("*/fault.json")] == ["roof.state"]


@pytest.mark.parametrize("edited_in_place", [False, True])
@pytest.mark.parametrize(
    ("kind", "profile"),
    [
        ("modbus", 'extends = "maynuo-m97"\nlink.unit = '),
        ("scpi", 'extends = "keysight-el30000"\nchannel = '),
    ],
)
async def test_a_namesake_at_another_unit_or_channel_of_the_profile_does_not_pass_for_it(
    tmp_path, monkeypatch, kind, profile, edited_in_place
):
    inputs = {"2": ScriptedMock(name="twin"), "3": ScriptedMock(name="twin")}
    monkeypatch.setattr(
        "controller.daemon.instrument.connection.make_driver",
        lambda settings, *_: inputs[input_address(settings, tmp_path)[-1]],
    )

    def driver(name, number):
        (tmp_path / name).write_text(f"{profile}{number}")
        return f'[driver]\nkind = "{kind}"\naddress = "{tmp_path}/bus"\nprofile = "{name}"\n'

    with pytest.raises(NotConfirmedSafe, match=r"(unit|channel) 2 was left on"):
        async with daemon(tmp_path, driver("a.toml", 2)) as service:
            await tracking(service)
            inputs["2"].absent = True
            await until(lambda: not service.status().online)
            write_settings(tmp_path, driver("a.toml" if edited_in_place else "b.toml", 3))
            await service.reload()
            await tracking(service)
    inputs["2"].absent = False
    is_out_of_reach = kind == "scpi" and edited_in_place  # only a profile can name a channel
    with pytest.raises(NotConfirmedSafe, match="edited") if is_out_of_reach else nullcontext():
        await switch_off_alone(load_config(service.path))
    assert inputs["2"].is_on == is_out_of_reach

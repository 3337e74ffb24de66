"""What systemd hears, and what a reload does."""

import asyncio
import socket

import numpy as np
import pytest

from controller.daemon.timing import LONGEST_TURN_S
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, tracking
from tests.support import write_settings

WATCHDOG_S = 4


@pytest.fixture
async def heard(tmp_path, monkeypatch):
    """(time, message) for each datagram that reaches systemd's socket."""
    loop, messages = asyncio.get_running_loop(), []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")  # the kernel picks an abstract name
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + listener.getsockname()[1:].decode())
        monkeypatch.setenv("WATCHDOG_USEC", str(WATCHDOG_S * 10**6))
        loop.add_reader(listener, lambda: messages.append((loop.time(), listener.recv(999).decode())))
        yield messages
        loop.remove_reader(listener)


def beats(heard):
    return [t for t, message in heard if message == "WATCHDOG=1"]


@pytest.mark.parametrize("plight", ["tracking", "absent", "silent", "slow period"])
async def test_the_watchdog_is_fed_at_least_twice_a_period(tmp_path, heard, plight):
    mock = ScriptedMock()
    mock.absent = plight in ("absent", "silent")
    mock.takes_s["connect"] = 15 if plight == "silent" else 0
    rest = MOCK + ("[control]\nperiod = 60\n" if plight == "slow period" else "")
    async with daemon(tmp_path, rest, mock):
        await asyncio.sleep(100)
    assert min(np.diff(beats(heard))) > 0.4
    assert max(np.diff([0, *beats(heard), 100])) <= WATCHDOG_S / 2
    assert [message for _, message in heard if "WATCHDOG" not in message] == ["READY=1", "STOPPING=1"]


async def test_a_hung_control_loop_starves_the_watchdog_though_the_event_loop_lives(tmp_path, heard):
    mock = ScriptedMock()
    mock.takes_s["hold"] = 1000
    async with daemon(tmp_path, driver=mock):
        await asyncio.sleep(999)
        assert max(beats(heard)) <= LONGEST_TURN_S + 1


async def test_a_reload_applies_new_limits(tmp_path, heard):
    async with daemon(tmp_path) as service:
        await tracking(service)
        write_settings(tmp_path, MOCK + "[limits]\namps = 4\n")
        await service.reload()
        await asyncio.sleep(10)
        amps = [sample.amps for sample in service.seen.samples[-50:]]
        assert 3.6 < np.median(amps) <= max(amps) < 4
    told = [message.split("=")[0] for _, message in heard if "WATCHDOG" not in message]
    assert told == ["READY", "RELOADING", "READY", "STOPPING"]


@pytest.mark.parametrize(
    "rest",
    [
        MOCK + "[limits]\namps = -4\n",
        "not TOML",
        MOCK + 'scenario = "none"\n',
        MOCK + '[store]\ndirectory = "b"\n',
    ],
)
async def test_a_reload_keeps_the_old_settings_if_the_new_are_wrong(tmp_path, heard, rest):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await tracking(service)
        write_settings(tmp_path, rest)
        await service.reload()
        await asyncio.sleep(2)
        assert (service.status().state, len(mock.times_of("start")), mock.is_on) == ("tracking", 1, True)
    assert "reloaded" not in service.seen.kinds
    assert [message for _, message in heard].count("READY=1") == 2


async def test_a_reload_does_not_clear_a_fault(tmp_path):
    async with daemon(tmp_path) as service:
        await tracking(service)
        await service.commands["off"]()
        write_settings(tmp_path, MOCK + '[control]\nsearch = "sweep"\n')
        await service.reload()
        await asyncio.sleep(5)
        assert service.status().state == "fault"
        assert service.status().amps < 0.1

"""`pvpeak off` where the daemon is hung or in the way, with that daemon played by its notes and its lock."""

import asyncio
import errno
import signal
from unittest.mock import Mock

import pytest

from controller.daemon.control.client import DaemonHung, NoDaemon
from controller.daemon.instrument.connection import Connection, NotConfirmedSafe
from controller.daemon.instrument.lock import InstrumentInUse
from controller.daemon.store.folder import Store
from controller.daemon.store.last_good import save_last_good
from controller.daemon.wording import OFF_REASON
from drivers.interface import Ratings
from pvpeak.commands import off
from tests.controller.daemon.simulated.test_left_on import Bench

PID = 4242


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """A hung daemon has switched on the first load."""
    bench = Bench(tmp_path)
    monkeypatch.setattr("controller.daemon.instrument.connection.make_driver", bench.make_driver)
    monkeypatch.setattr("controller.daemon.instrument.connection._BETWEEN_ATTEMPTS_S", 0)
    bench.path, bench.store, bench.kill = tmp_path / "roof.toml", Store(tmp_path / "roof.state"), Mock()
    monkeypatch.setattr(off.os, "kill", bench.kill)
    monkeypatch.setattr(off, "ask", Mock(side_effect=DaemonHung(PID, bench.store)))
    bench.store.create(bench.path)
    save_last_good(bench.store, bench.config("a"))
    asyncio.run(bench.first.connect())
    asyncio.run(bench.first.start(Ratings()))
    assert bench.first.is_on
    return bench


@pytest.mark.parametrize("earlier_fault", [None, "it tripped"])
def test_it_goes_to_the_hung_daemons_load_though_the_settings_have_been_edited(bench, earlier_fault):
    bench.config("b")
    if earlier_fault:
        bench.store.latch_fault(earlier_fault)
    assert off.switch_off(bench.path) == (
        f"first is confirmed safe: input off. The daemon (process {PID}) is hung. "
        "The daemon stays off until `pvpeak reset`."
    )
    assert (bench.first.is_on, bench.store.fault()) == (False, earlier_fault or OFF_REASON)
    bench.kill.assert_not_called()


def test_a_hung_daemon_that_holds_the_only_line_is_ended(bench):
    bench.first.absent = True
    bench.kill.side_effect = lambda *_: setattr(bench.first, "absent", False)
    assert "was ended to free the line" in off.switch_off(bench.path)
    bench.kill.assert_called_once_with(PID, signal.SIGKILL)
    assert not bench.first.is_on


@pytest.mark.parametrize("pid", [PID, 0], ids=["another user's", "in another container"])
def test_one_that_cannot_be_ended_is_a_failure(bench, pid):
    bench.first.absent, bench.kill.side_effect = True, PermissionError
    off.ask.side_effect = DaemonHung(pid, bench.store)
    bench.first.calls.clear()
    with pytest.raises(NotConfirmedSafe, match="nobody answers"):
        off.switch_off(bench.path)
    assert (bench.kill.called, len(bench.first.times_of("connect"))) == (bool(pid), 5)


def test_a_latch_that_cannot_be_stored_past_a_hung_daemon_is_not_promised(bench, monkeypatch):
    monkeypatch.setattr(Store, "latch_fault", Mock(side_effect=OSError(errno.EROFS, "Read-only")))
    with pytest.raises(OSError, match=r"confirmed safe.*a restart would switch on again.*Read-only"):
        off.switch_off(bench.path)
    assert not bench.first.is_on


def test_nor_is_it_a_success_while_the_hung_daemon_has_left_another_load_on(bench):
    Connection(bench.config("b"), None).as_left_on("second").save(bench.store)
    with pytest.raises(NotConfirmedSafe, match=r"second at .* was left on .* first is confirmed safe"):
        off.switch_off(bench.path)


def test_broken_settings_give_way_to_the_last_good_ones(bench):
    bench.path.write_text("not TOML at all")
    assert "The last good settings were used" in off.after_the_service(bench.path)
    assert not bench.first.is_on


@pytest.mark.parametrize("error", [NoDaemon("not yet"), PermissionError("its socket is closed to you")])
def test_an_owner_that_does_not_answer_is_waited_for_and_then_named(bench, monkeypatch, error):
    off.ask.side_effect = error
    monkeypatch.setattr(off, "_alone", Mock(side_effect=InstrumentInUse("it is in use")))
    monkeypatch.setattr(off, "time", clock := Mock())
    clock.monotonic = lambda: sum(call.args[0] for call in clock.sleep.call_args_list)
    with pytest.raises(NotConfirmedSafe, match="it is in use") as raised:
        off.switch_off(bench.path)
    assert clock.monotonic() == pytest.approx(off.OWNER_PATIENCE_S, abs=0.5)
    assert (str(error) in str(raised.value)) == isinstance(error, PermissionError)

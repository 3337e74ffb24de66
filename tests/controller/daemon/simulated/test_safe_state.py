"""One connection's way to the safe state, and what it remembers on the way."""

import asyncio
from contextlib import closing, suppress

import pytest
from structlog.testing import capture_logs

from controller import load_config
from controller.daemon.instrument import connection
from controller.daemon.instrument.connection import Connection, LastKnownState, NotConfirmedSafe
from controller.daemon.instrument.former import FormerInstruments
from controller.daemon.instrument.lock import InstrumentInUse, InstrumentLock
from controller.daemon.store.left_on import LeftOn
from controller.daemon.store.state import PersistentState
from drivers.instrument import BadReply, NoReply
from drivers.interface import LinkError, Ratings
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.support import write_settings


def settings(directory, port="a", more=""):
    driver = f'[driver]\nkind = "scpi"\naddress = "ASRL{directory}/{port}::INSTR"\n{more}'
    return load_config(write_settings(directory, driver))


async def switched_on(config, mock, lock=None, stored=None):
    instrument = Connection(config, lock, mock, stored)
    identity = await instrument.connect()
    if stored:
        await stored.record_switch_on(instrument.as_left_on(identity.name))
    await instrument.switch_on(Ratings())
    return instrument


def test_the_driver_is_given_the_output_limits_and_the_settings_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "make_driver", lambda *arguments: arguments[2:])
    config = settings(tmp_path, more="[limits]\noutput_volts = 60\noutput_amps = 5\n")
    assert connection.driver_for(config) == (tmp_path, Ratings(60, 5))


@pytest.mark.parametrize(("takes_s", "times"), [(0, [0, 0.3, 0.6, 0.9, 1.2]), (3, [0, 3.3, 6.6])])
async def test_the_safe_state_is_tried_five_times_or_for_eight_seconds(tmp_path, takes_s, times):
    mock = ScriptedMock()
    mock.absent, mock.takes_s = True, {"connect": takes_s}
    with pytest.raises(NotConfirmedSafe, match=r"NOT confirmed: nobody answers\. .* by hand$"):
        await Connection(settings(tmp_path), None, mock).ensure_safe()
    assert mock.times_of("connect") == pytest.approx(times)


@pytest.mark.parametrize(
    ("error", "was_known", "is_sent"),
    [(NoReply, False, True), (BadReply, True, True), (BadReply, False, False), (LinkError, True, False)],
)
async def test_an_instrument_that_may_still_hear_is_sent_the_order(tmp_path, error, was_known, is_sent):
    instrument = Connection(settings(tmp_path), None, mock := ScriptedMock())
    if was_known:
        await instrument.connect()
        await instrument.close()
    mock.errors = {"connect": [error("no sense")] * 5, "make_safe": [LinkError("not connected")]}
    with pytest.raises(NotConfirmedSafe, match="no sense"):
        await instrument.ensure_safe()
    assert bool(mock.times_of("make_safe")) == is_sent


async def test_silence_after_another_instrument_answered_is_sent_nothing(tmp_path):
    instrument = await switched_on(settings(tmp_path), mock := ScriptedMock(name="ours"))
    await instrument.close()
    mock.identity = {"name": "theirs"}
    with pytest.raises(LinkError, match="theirs answers in place of ours, which was left on"):
        await instrument.connect()
    mock.errors["connect"] = [NoReply("silence")] * 5
    with pytest.raises(NotConfirmedSafe):
        await instrument.ensure_safe()
    assert not mock.times_of("make_safe")
    instrument.accept_new_identity()
    assert (instrument.expected_name, instrument.last_known) == ("theirs", LastKnownState.UNKNOWN)


async def test_a_safe_state_counts_only_until_the_next_connection_or_failed_attempt(tmp_path):
    instrument = await switched_on(settings(tmp_path), mock := ScriptedMock())
    assert (instrument.may_be_on, instrument.started) == (True, True)
    await instrument.make_safe()
    assert (instrument.last_known, instrument.started) == (LastKnownState.SAFE, False)
    await instrument.close()
    await instrument.connect()
    assert instrument.last_known is LastKnownState.UNKNOWN
    await instrument.make_safe()
    mock.errors["make_safe"] = [LinkError("gone")]
    with suppress(LinkError):
        await instrument.make_safe()
    assert instrument.last_known is LastKnownState.UNKNOWN


@pytest.mark.parametrize(
    ("port", "more", "is_the_same", "is_freed"),
    [("a", "timeout = 3", True, False), ("a", 'profile = "ea-el"', False, False), ("b", "", False, True)],
)
async def test_new_settings_inherit_only_their_own_instrument(tmp_path, port, more, is_the_same, is_freed):
    with closing(InstrumentLock()) as lock, closing(InstrumentLock()) as other:
        old = await switched_on(config := settings(tmp_path), ScriptedMock(name="ours"), lock)
        new = Connection(settings(tmp_path, port, more), lock, ScriptedMock())
        new.take_over_from(old)
        assert (new.may_be_on, new.expected_name) == (is_the_same, "ours" if is_the_same else None)
        rival = Connection(config, other, mock := ScriptedMock())
        with suppress(InstrumentInUse):
            await rival.ensure_safe()
        assert bool(mock.times_of("make_safe")) == is_freed


async def test_an_instrument_in_use_is_refused_at_once(tmp_path):
    with closing(InstrumentLock()) as lock, closing(InstrumentLock()) as other:
        await switched_on(config := settings(tmp_path), ScriptedMock(), lock)
        with pytest.raises(InstrumentInUse):
            await Connection(config, other, ScriptedMock()).ensure_safe()
    assert asyncio.get_running_loop().time() == 0


async def test_a_former_instrument_that_another_process_owns_now_is_left_alone(tmp_path, monkeypatch):
    config, mock = settings(tmp_path), ScriptedMock(name="first")
    monkeypatch.setattr(connection, "make_driver", lambda *_: mock)
    stored = PersistentState(None, config.path)
    with closing(InstrumentLock()) as lock:
        await switched_on(config, mock, lock, stored)
        present = Connection(settings(tmp_path, "b"), None, ScriptedMock(name="second"), stored)
        with pytest.raises(NotConfirmedSafe, match=r"first at .* in use .* by hand\. Once it is off"):
            await FormerInstruments(stored).ensure_all_safe(present)
        assert mock.is_on
    await FormerInstruments(stored).ensure_safe(present)
    assert not (mock.is_on or stored.left_on)


async def test_former_instruments_are_made_safe_even_if_the_present_one_is_absent(tmp_path, monkeypatch):
    config, mock, absent = settings(tmp_path), ScriptedMock(name="first"), ScriptedMock()
    monkeypatch.setattr(connection, "make_driver", lambda *_: mock)
    await switched_on(config, mock, stored=(stored := PersistentState(None, config.path)))
    absent.absent = True
    with pytest.raises(NotConfirmedSafe, match="nobody answers"):
        await FormerInstruments(stored).ensure_all_safe(
            Connection(settings(tmp_path, "b"), None, absent, stored)
        )
    assert not mock.is_on


@pytest.mark.parametrize(("left_at", "stays_on"), [("a", False), ("b", True)])
async def test_a_refused_instrument_is_made_safe_if_we_left_it_on_there(tmp_path, left_at, stays_on):
    mock, stored = ScriptedMock(name="first"), PersistentState(None, tmp_path)
    await switched_on(settings(tmp_path, left_at), mock, stored=stored)
    present = Connection(settings(tmp_path), None, mock, stored)
    present.expected_name = "second"
    with pytest.raises(LinkError, match="first answers in place of second"):
        await present.connect()
    assert (mock.is_on, bool(stored.left_on)) == (stays_on, stays_on)


async def test_the_note_of_what_is_on_follows_a_change_of_its_settings(tmp_path):
    stored, first = PersistentState(None, tmp_path), settings(tmp_path)
    for config, noted in (
        (first, first),
        (settings(tmp_path), first),
        (slower := settings(tmp_path, more="timeout = 3"), slower),
    ):
        await stored.record_switch_on(LeftOn("ours", "port a", config))
        assert [each.config is noted for each in stored.left_on.values()] == [True]


async def test_a_former_instrument_that_stays_absent_is_logged_once(tmp_path, monkeypatch):
    mock, stored = ScriptedMock(), PersistentState(None, tmp_path)
    monkeypatch.setattr(connection, "make_driver", lambda *_: mock)
    await switched_on(settings(tmp_path), mock, stored=stored)
    mock.absent, present = True, Connection(settings(tmp_path, "b"), None, ScriptedMock(), stored)
    with capture_logs() as logs, suppress(TimeoutError):
        await asyncio.wait_for(FormerInstruments(stored).keep_trying(lambda: present), 40)
    assert [line["event"] for line in logs] == ["not_safe"]

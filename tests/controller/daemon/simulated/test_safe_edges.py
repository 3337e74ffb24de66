"""The edges of the way to the safe state: what is closed, what comes first, and what is refused."""

import asyncio
import math
import time

import pytest

from controller import load_config
from controller.daemon.instrument import ratings
from controller.daemon.instrument.connection import Connection, NotConfirmedSafe
from controller.daemon.instrument.frozen import REPEATS_S, FrozenReadings, Unresponsive
from controller.daemon.store.folder import Store
from controller.daemon.store.last_good import load_last_good
from drivers.interface import Identity, InstrumentFault, LinkError, Pacing, Ratings, Reading
from pvmodel.errors import InputError
from pvpeak.commands.off import switch_off_alone
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.simulated.test_left_on import Bench
from tests.controller.daemon.support import MOCK, daemon, more_samples, until
from tests.support import write_settings

SLOW = "[control]\nperiod = 30\n"
LOAD = Identity("a load", "test", Ratings(60), Pacing(0.1, 0.5, 20.0), "input off")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    monkeypatch.setattr("controller.daemon.instrument.connection.make_driver", bench.make_driver)
    return bench


def is_open(mock):
    """A load that serves one client cannot be switched off by anyone else until this ends."""
    return [name for name, *_ in mock.calls if name in ("connect", "close")][-1] == "connect"


@pytest.mark.parametrize("suits", [True, False])
async def test_a_reload_and_a_stop_leave_no_connection_open(bench, suits):
    bench.second.identity["ratings"] = Ratings(60 if suits else 10)
    async with daemon(bench.directory, bench.driver("a")) as service:
        await more_samples(service, 1)
        bench.config("b")
        await service.reload()
        await more_samples(service, 1)
        assert (is_open(bench.first), is_open(bench.second)) == (not suits, suits)
    assert not (is_open(bench.first) or is_open(bench.second) or service.status().online)


async def test_nor_does_switching_off_a_former_instrument(bench):
    await bench.leave_the_first_on()
    bench.first.absent = False
    await switch_off_alone(bench.config("b"))
    assert (bench.first.is_on, is_open(bench.first)) == (False, False)


async def test_nor_does_refusing_another_instrument(tmp_path):
    instrument = Connection(load_config(write_settings(tmp_path)), None, mock := ScriptedMock())
    instrument.expected_name = "ours"
    with pytest.raises(LinkError, match="in place of ours"):
        await instrument.connect()
    assert not is_open(mock)


async def test_each_attempt_at_the_safe_state_has_a_fresh_connection(tmp_path):
    (mock := ScriptedMock()).errors["make_safe"] = [LinkError("no reply")]
    await Connection(load_config(write_settings(tmp_path)), None, mock).ensure_safe()
    assert [name for name, *_ in mock.calls] == ["connect", "make_safe", "close", "connect", "make_safe"]


async def test_a_load_whose_address_another_has_taken_is_said_to_be_out_of_reach(bench):
    await bench.leave_the_first_on()
    bench.ports["a"] = ScriptedMock(name="third")
    with pytest.raises(NotConfirmedSafe, match="another instrument has its address now"):
        await switch_off_alone(bench.config("a"))


async def test_the_input_waits_for_its_notes_to_reach_a_slow_disk(tmp_path, monkeypatch):
    write_note, mock, stored_at_start = Store.write_note, ScriptedMock(), []
    monkeypatch.setattr(Store, "write_note", lambda *note: (time.sleep(0.02), write_note(*note)))

    async def start(_limits):
        left_on = Store(tmp_path / "roof.state").note_names("left-on-")
        stored_at_start.append((len(left_on), load_last_good(tmp_path / "roof.toml") is not None))

    mock.mock.start = start
    async with daemon(tmp_path, driver=mock):
        await until(lambda: stored_at_start)
    assert stored_at_start == [(1, True)]


async def test_a_reload_does_not_switch_on_over_a_trip_since_the_last_sample(bench):
    async with daemon(bench.directory, bench.driver("a", SLOW)) as service:
        await more_samples(service, 1)
        await asyncio.sleep(1)
        measure, mock = bench.first.mock.measure, bench.first

        async def found_off():  # which only shows while the input is meant to be on
            if mock.is_on and len(mock.times_of("start")) == 1:
                raise InstrumentFault("found off")
            return await measure()

        mock.mock.measure = found_off
        await service.reload()
        await asyncio.sleep(60)
        assert (service.status().fault, len(mock.times_of("start"))) == ("found off", 1)


@pytest.mark.parametrize("command", ["reset", "reload"])
async def test_the_set_up_does_not_wait_for_a_long_period(bench, command):
    async with daemon(bench.directory, bench.driver("a", SLOW)) as service:
        await more_samples(service, 1)
        if command == "reset":
            await service.commands["off"]()
        await asyncio.sleep(1)
        await (service.commands["reset"]() if command == "reset" else service.reload())
        await asyncio.sleep(1)
        assert (bench.first.is_on, len(bench.first.times_of("start"))) == (True, 2)


async def test_the_instruments_ratings_still_bind_after_a_lost_link(tmp_path):
    async with daemon(tmp_path, driver=(mock := ScriptedMock(ratings=Ratings(60, 4)))) as service:
        await more_samples(service, 1)
        mock.errors["measure"] = [LinkError("gone")]
        await more_samples(service, 60)
    assert len(mock.times_of("start")) == 2
    assert 3.5 < max(sample.amps for sample in service.seen.samples) <= 4


@pytest.mark.parametrize("reloads", [True, False])
async def test_a_connection_that_off_made_is_checked_like_any_other_or_closed(bench, reloads):
    bench.first.absent = True
    async with daemon(bench.directory, bench.driver("a")) as service:
        await asyncio.sleep(20)
        bench.first.absent = False
        await service.commands["off"]()
        if reloads:
            await bench.reload(service, "b")
        bench.first.takes_s["measure"] = 0.01
        await asyncio.sleep(20)
        status = service.status()
        assert (status.online, status.period_s, is_open(bench.first)) == (True, 0.1, not reloads)


async def test_the_first_sample_waits_for_the_input_to_settle(tmp_path):
    async with daemon(tmp_path, MOCK + "[control]\nsettle = 2\n", mock := ScriptedMock()) as service:
        await more_samples(service, 1)
    assert service.seen.samples[0].t - mock.times_of("start")[0] == pytest.approx(2)


@pytest.mark.parametrize("reading", [Reading(math.nan, 1.0), Reading(30.0, math.inf)])
async def test_one_figure_that_is_no_number_spoils_a_reading(tmp_path, reading):
    (mock := ScriptedMock()).mock.measure = lambda: asyncio.sleep(0, reading)
    with pytest.raises(LinkError, match="the instrument reads"):
        await Connection(load_config(write_settings(tmp_path)), None, mock).measure()


def test_a_meters_offset_is_no_current(tmp_path):
    instrument = Connection(load_config(write_settings(tmp_path)), None, ScriptedMock())
    assert [instrument.shows_current(Reading(37.0, amps)) for amps in (0.1, 0.3)] == [False, True]


def test_only_the_numbers_that_were_seen_in_the_safe_state_are_frozen_by_repeating():
    now = 0.0
    frozen = FrozenReadings(lambda: now)

    def check(amps, after_s, is_safe):
        nonlocal now
        now += after_s
        frozen.check(Reading(30.0, amps), flows=True, is_safe=is_safe)

    check(1.0, 0, is_safe=True)
    check(2.0, 1, is_safe=False)
    check(2.0, 2 * REPEATS_S, is_safe=False)  # a held voltage, which the core tests
    check(3.0, 1, is_safe=True)
    check(3.0, REPEATS_S - 1, is_safe=False)
    with pytest.raises(Unresponsive):
        check(3.0, 2, is_safe=False)


def test_a_reversed_array_is_refused_before_the_input_goes_on(tmp_path):
    with pytest.raises(ratings.VoltageBeyondRating, match="wired in reverse"):
        ratings.check_measured_volts(load_config(write_settings(tmp_path)), LOAD, -30.0)


def test_a_charger_does_not_suit_a_held_voltage(tmp_path):
    charger = '[driver]\nkind = "modbus"\nprofile = "morningstar-tristar"\naddress = "/none"\n'
    with pytest.raises(InputError, match="starve its battery"):
        ratings.check_ratings(load_config(write_settings(tmp_path, charger + "[control]\nhold = 20\n")), LOAD)


def test_the_core_keeps_to_the_instruments_settling_time_and_slew_limit(tmp_path):
    control = ratings.fitted_to(load_config(write_settings(tmp_path)), LOAD).control
    assert (control.period, control.max_slew) == (0.5, 20.0)

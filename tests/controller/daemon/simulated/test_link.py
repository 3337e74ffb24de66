"""An instrument that is absent, goes away, or is not the one that it was."""

import asyncio
import math

import numpy as np
import pytest

from controller.view import Refused
from drivers.interface import LinkError, Ratings
from pvmodel.errors import InputError
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import daemon, more_samples, tracking, until


async def test_an_absent_instrument_is_awaited_with_a_back_off_capped_at_ten_seconds(tmp_path):
    mock = ScriptedMock()
    mock.absent = True
    async with daemon(tmp_path, driver=mock) as service:
        await asyncio.sleep(3600)
        status = service.status()
        assert (status.online, status.watts, status.link_error) == (False, None, "nobody answers")
        assert service.seen.kinds == ["offline"]
        with pytest.raises(Refused, match="offline"):
            service.scan()
        mock.absent = False
        await tracking(service)
    delays = np.diff(mock.times_of("connect"))
    assert delays[:7] == pytest.approx([0.25, 0.5, 1, 2, 4, 8, 10])
    assert delays.max() == pytest.approx(10)


async def test_a_run_that_never_reached_the_instrument_stops_cleanly(tmp_path):
    mock = ScriptedMock()
    mock.absent = True
    async with daemon(tmp_path, driver=mock):
        await asyncio.sleep(5)
    assert not mock.times_of("make_safe")


async def test_readings_are_null_while_away_and_the_whole_set_up_is_repeated_after(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.absent = True
        await asyncio.sleep(60)
        away = service.status()
        mock.absent = False
        await tracking(service)
    assert (away.state, away.online, away.volts, away.amps, away.watts) == ("idle", False, None, None, None)
    assert away.reading_age_s == pytest.approx(60, abs=0.2)
    assert len(mock.times_of("start")) == 2
    assert [kind for kind in service.seen.kinds if "line" in kind] == ["online", "offline", "online"]


async def test_a_link_that_connects_only_to_fail_again_backs_off_too(tmp_path):
    mock = ScriptedMock()
    mock.errors["hold"] = [LinkError("refused")] * 12
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        assert np.diff(mock.times_of("connect"))[-3:] == pytest.approx(10)
        await more_samples(service, 5)
        mock.errors["hold"] = [LinkError("refused")]
        await asyncio.sleep(0.5)
        assert service.status().online  # a healthy spell has earned a quick retry


async def test_a_reading_that_is_no_number_reaches_nobody(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.mock.load.read = lambda _t: (math.nan, 1.0)
        await until(lambda: not service.status().online)
        del mock.mock.load.read
        await tracking(service)
    assert all(math.isfinite(sample.watts) for sample in service.seen.samples)


async def test_another_instrument_at_the_address_is_never_commanded_until_a_reset_accepts_it(tmp_path):
    mock = ScriptedMock(name="ours")
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.errors["measure"], mock.identity = [LinkError("gone")], {"name": "theirs"}
        await until(lambda: not service.status().online)
        await service.commands["reset"]()  # too early: nobody has been told of the other yet
        mock.calls.clear()
        await asyncio.sleep(60)
        assert {call[0] for call in mock.calls} == {"connect", "close"}
        assert "theirs answers in place of ours" in service.status().link_error
        await service.commands["reset"]()
        await tracking(service)
        assert service.status().instrument == "theirs"


@pytest.mark.parametrize("trouble", ["garbled name", "lower rating"])
async def test_what_would_refuse_a_start_does_not_end_a_daemon_under_way(tmp_path, trouble):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.errors["measure"] = [LinkError("gone")]
        if trouble == "garbled name":
            mock.errors["connect"] = [InputError("no profile matches")] * 3
        else:
            mock.identity = {"ratings": Ratings(volts=40)}
            await asyncio.sleep(5)
            assert not mock.is_on
            assert "cold Voc" in service.status().link_error
            mock.identity = {}
        await until(lambda: len(mock.times_of("start")) == 2)
        await tracking(service)


async def test_a_sweep_cut_by_the_link_is_refused_and_never_resumed(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        sweep = asyncio.create_task(service.commands["sweep"](points=100))
        await asyncio.sleep(2)
        mock.errors["measure"] = [LinkError("gone")]
        with pytest.raises(Refused, match="not finished"):
            await sweep
        await more_samples(service, 150)
    assert "sweep_done" not in service.seen.kinds

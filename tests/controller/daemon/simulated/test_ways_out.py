"""However the daemon or a lone sweep ends, the safe state is reached and confirmed."""

import asyncio

import pytest

from controller import load_config
from controller.daemon.instrument.connection import NotConfirmedSafe
from controller.daemon.sweeps import SweepRequest
from drivers.interface import DriverError, InstrumentFault, LinkError
from pvpeak.commands.sweep import SweptButNotSafe, sweep_alone
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import daemon, tracking, until
from tests.support import write_settings


async def sweep(directory, mock, stop=None):
    config = load_config(write_settings(directory))
    return (await sweep_alone(config, SweepRequest(30), stop or asyncio.Event(), mock)).curve


async def test_a_bug_in_the_loop_reaches_the_safe_state(tmp_path):
    mock = ScriptedMock()
    with pytest.raises(ZeroDivisionError):
        async with daemon(tmp_path, driver=mock) as service:
            await tracking(service)
            mock.errors["hold"] = [ZeroDivisionError()]
            await until(service.ended.is_set)
    assert not mock.is_on


async def test_no_number_of_cancellations_cuts_the_way_to_the_safe_state_short(tmp_path):
    mock = ScriptedMock()
    mock.takes_s = {"hold": 0.5, "make_safe": 2}

    async def serve():
        async with daemon(tmp_path, driver=mock):
            await asyncio.Event().wait()

    task = asyncio.create_task(serve())
    await until(lambda: mock.times_of("hold"))
    while not task.done():
        task.cancel()
        await asyncio.sleep(0.1)
    assert task.cancelled()
    assert not mock.is_on


async def test_a_link_that_fails_at_the_stop_is_opened_again(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.errors = {"make_safe": [LinkError("reset")], "connect": [LinkError("busy")]}
    assert not mock.is_on


async def test_a_stop_that_cannot_confirm_the_safe_state_says_so(tmp_path):
    mock = ScriptedMock()
    with pytest.raises(NotConfirmedSafe, match="by hand"):
        async with daemon(tmp_path, driver=mock) as service:
            await tracking(service)
            mock.absent = True
            await asyncio.sleep(20)


async def test_a_lone_sweep_ends_in_the_safe_state(tmp_path):
    curve = await sweep(tmp_path, mock := ScriptedMock())
    assert (len(curve), mock.is_on, len(mock.times_of("start"))) == (30, False, 1)


async def test_a_lone_sweep_does_not_wait_for_an_absent_instrument(tmp_path):
    mock = ScriptedMock()
    mock.absent = True
    with pytest.raises(LinkError, match="nobody answers"):
        await sweep(tmp_path, mock)


@pytest.mark.parametrize("cause", [None, LinkError("gone"), InstrumentFault("it tripped")])
async def test_an_interrupted_sweep_gives_no_curve_and_ends_in_the_safe_state(tmp_path, cause):
    mock, stop = ScriptedMock(), asyncio.Event()
    task = asyncio.create_task(sweep(tmp_path, mock, stop))
    await until(lambda: len(mock.times_of("hold")) > 5)
    if cause:
        mock.errors["measure"] = [cause]
    else:
        stop.set()
    with pytest.raises(DriverError, match=str(cause or "not finished")):
        await task
    assert not mock.is_on

    if isinstance(cause, InstrumentFault):
        with pytest.raises(DriverError, match="latched until `pvpeak reset`: it tripped"):
            await sweep(tmp_path, mock)
        assert len(mock.times_of("start")) == 1
    else:
        assert len(await sweep(tmp_path, mock)) == 30


async def test_a_finished_sweep_is_kept_even_if_the_safe_state_is_not_confirmed(tmp_path):
    mock = ScriptedMock()
    task = asyncio.create_task(sweep(tmp_path, mock))
    await until(lambda: mock.is_on)
    mock.errors["make_safe"] = [LinkError("stuck")] * 10
    with pytest.raises(SweptButNotSafe, match="NOT confirmed") as raised:
        await task
    assert len(raised.value.swept.curve) == 30


async def test_a_lone_sweep_needs_no_store(tmp_path):
    (tmp_path / "roof.state").write_text("in the way")
    assert len(await sweep(tmp_path, ScriptedMock())) == 30

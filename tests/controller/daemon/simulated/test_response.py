"""The instrument's response across restarts, and readings that stop answering."""

import asyncio
import itertools

import numpy as np
import pytest

from controller import load_config
from controller.daemon.instrument.frozen import TRIAL_S
from controller.daemon.sweeps import SweepRequest
from controller.daemon.wording import describe_status
from drivers.interface import DriverError, InstrumentFault, LinkError, Reading
from pvpeak.commands.sweep import sweep_alone
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, more_samples, tracking, until
from tests.support import write_settings


def freeze(mock):
    reading = mock.mock.load.read(mock.mock.t)
    mock.mock.measure = lambda: asyncio.sleep(0, Reading(*reading))


def thaw(mock):
    del mock.mock.measure


async def test_the_response_is_shown_and_outlives_a_restart(tmp_path):
    rest = MOCK + 'timing = "bench"\n'
    async with daemon(tmp_path, rest) as service:
        await more_samples(service, 1)
        assert "Response    not measured yet" in describe_status(service.status().as_json())
        await until(lambda: service.status().response)
        await asyncio.sleep(1)
        assert (tmp_path / "roof.state/response.json").exists()  # a power cut would not lose it
        assert not (tmp_path / "roof.state/findings.json").exists()
        learnt = service.status().response
    assert 0.2 < learnt["delay_s"] < 0.8
    async with daemon(tmp_path, rest) as service:
        await more_samples(service, 1)
        assert service.status().response == learnt
        assert f"within {learnt['delay_s']:.2f} s" in describe_status(service.status().as_json())


@pytest.mark.parametrize(("name", "control"), [("another", ""), ("one", "[control]\nperiod = 0.05\n")])
async def test_another_instrument_or_pace_starts_with_no_response(tmp_path, name, control):
    async with daemon(tmp_path, driver=ScriptedMock(name="one")) as service:
        await until(lambda: service.status().response)
    async with daemon(tmp_path, MOCK + control, ScriptedMock(name=name)) as service:
        await more_samples(service, 1)
        assert service.status().response is None


async def test_frozen_readings_stop_power_and_energy_until_they_move_again(tmp_path):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await asyncio.sleep(10)
        freeze(mock)
        await asyncio.sleep(20)
        status = service.status()
        assert (mock.is_on, status.online, status.watts, status.fault) == (False, False, None, None)
        assert "old numbers" in status.link_error
        await asyncio.sleep(600)
        assert (service.status().energy_wh, len(mock.times_of("start"))) == (status.energy_wh, 1)
        thaw(mock)
        await asyncio.sleep(20)
        assert service.status().watts > 240
    kinds = [kind for kind in service.seen.kinds if kind in ("unresponsive", "offline", "online")]
    assert kinds == ["online", "unresponsive", "offline", "online"]


async def test_a_safe_state_that_frozen_readings_met_no_answer_to_is_tried_again(tmp_path):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await asyncio.sleep(10)
        freeze(mock)
        mock.errors["make_safe"] = [LinkError("no reply")] * 2
        await asyncio.sleep(20)
        assert (mock.is_on, len(mock.times_of("start"))) == (False, 1)
        assert not service.status().online


async def test_readings_frozen_at_open_circuit_are_tested_on_fresh_connections(tmp_path):
    mock = ScriptedMock()
    freeze_at_start = Reading(37.0, 0.0)
    mock.mock.measure = lambda: asyncio.sleep(0, freeze_at_start)
    async with daemon(tmp_path, driver=mock) as service:
        await asyncio.sleep(200)
        assert "old numbers" in service.status().link_error
        switched = [(name, t) for name, t, _ in mock.calls if name in ("start", "make_safe")]
        on_s = [
            later[1] - earlier[1] for earlier, later in itertools.pairwise(switched) if earlier[0] == "start"
        ]
        assert len(on_s) > 2
        assert max(on_s) < 15
        assert sum(on_s) < 80
        assert service.seen.kinds.count("offline") == 1
        thaw(mock)
        await tracking(service)


async def test_frozen_readings_count_no_energy_in_a_fault(tmp_path):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await asyncio.sleep(10)
        freeze(mock)
        await asyncio.sleep(6)
        await service.commands["off"]()
        await asyncio.sleep(14)
        status = service.status()
        await asyncio.sleep(100)
        assert (service.status().energy_wh, status.online) == (status.energy_wh, False)
        thaw(mock)
        await until(lambda: service.status().online)
        assert service.status().fault


async def test_a_reset_does_not_give_frozen_readings_a_fresh_start(tmp_path):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await asyncio.sleep(10)
        await service.commands["off"]()
        mock.mock.measure = lambda: asyncio.sleep(0, Reading(37.0, 0.8))  # a slow meter, on its way down
        await asyncio.sleep(14)
        await service.commands["reset"]()
        await asyncio.sleep(2)
        assert (mock.is_on, service.status().online) == (False, False)


@pytest.mark.parametrize("frozen", [True, False])
async def test_a_load_that_seems_not_to_open_is_a_fault_only_on_live_readings(tmp_path, frozen):
    mock = ScriptedMock()
    mock.errors["start"] = [InstrumentFault("it draws at a set point above open circuit")]
    if frozen:
        mock.mock.measure = lambda: asyncio.sleep(0, Reading(30.0, 8.0))
    async with daemon(tmp_path, driver=mock) as service:
        await asyncio.sleep(30)
        status = service.status()
        assert (bool(status.fault), status.online, mock.is_on) == (not frozen, not frozen, False)


async def test_a_lone_sweep_on_frozen_readings_says_so_and_ends_safe(tmp_path):
    mock, config = ScriptedMock(), load_config(write_settings(tmp_path))
    sweep = asyncio.create_task(sweep_alone(config, SweepRequest(100), asyncio.Event(), mock))
    await asyncio.sleep(4)
    freeze(mock)
    with pytest.raises(DriverError, match="old numbers"):
        await sweep
    assert not mock.is_on


async def test_numbers_that_change_without_answering_get_a_short_trial_and_are_shown_to_nobody(tmp_path):
    mock, digits = ScriptedMock(), itertools.cycle((37.0, 37.001))
    mock.mock.measure = lambda: asyncio.sleep(0, Reading(37.0, 0.0))
    await asyncio.sleep(1000)  # so that no time is right only by counting from 0
    async with daemon(tmp_path, driver=mock) as service:
        await until(lambda: "unresponsive" in service.seen.kinds)
        await asyncio.sleep(0.1)
        assert (mock.is_on, service.status().online) == (False, False)
        shown = len(service.seen.samples)
        mock.calls.clear()
        mock.mock.measure = lambda: asyncio.sleep(0, Reading(next(digits), 0.0))
        await asyncio.sleep(40)
        assert len(service.seen.samples) == shown
    assert np.diff(mock.times_of("start"))[0] == pytest.approx(TRIAL_S + 1, abs=1)
    assert any(mock.arguments_of("hold"))

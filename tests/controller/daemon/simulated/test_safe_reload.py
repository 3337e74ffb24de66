"""The latch and the safe state where the loop is interrupted: by a reload, a second fault or a lost link."""

import asyncio

import pytest
from structlog.testing import capture_logs

from controller.daemon.store.folder import Store
from controller.view import Refused
from drivers.interface import InstrumentFault, LinkError, Ratings
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, more_samples, until
from tests.support import write_settings


@pytest.fixture
def mock(monkeypatch):
    mock = ScriptedMock(ratings=Ratings(volts=60))
    monkeypatch.setattr("controller.daemon.instrument.connection.make_driver", lambda *_: mock)
    return mock


@pytest.mark.parametrize(("modules", "is_adopted"), [(1, True), (2, False)])
async def test_a_reload_passes_through_the_safe_state_and_checks_the_ratings(
    tmp_path, mock, modules, is_adopted
):
    async with daemon(tmp_path) as service:
        await more_samples(service, 3)
        sweep = asyncio.create_task(service.commands["sweep"](points=50))
        await more_samples(service, 1)
        write_settings(tmp_path, MOCK + "[limits]\namps = 4\n", modules=modules)
        await service.reload()
        assert (mock.is_on, "reloaded" in service.seen.kinds) == (False, is_adopted)
        with pytest.raises(Refused, match="the settings were reloaded"):
            await sweep
        await more_samples(service, 3)
    assert [limits.amps for limits in mock.arguments_of("start")] == [None, 4 if is_adopted else None]


async def test_off_keeps_the_reason_of_an_earlier_fault(tmp_path, mock):
    async with daemon(tmp_path) as service:
        await more_samples(service, 3)
        mock.errors["measure"] = [InstrumentFault("it tripped")]
        await until(lambda: service.status().fault)
        answer = await service.commands["off"]()
        assert answer == {"instrument": "pvpeak mock array", "safe_state": "input off", "not_stored": None}
        assert service.status().fault == Store(tmp_path / "roof.state").fault() == "it tripped"
        answer = await service.commands["reset"]()
        assert answer == {"fault": "it tripped", "reached": True, "dismissed": [], "not_stored": None}
        assert (service.status().fault, service.seen.kinds[-1]) == (None, "reset")
        assert len(mock.times_of("clear_trip")) == 1
    assert service.seen.kinds.count("fault") == 1


@pytest.mark.parametrize("in_a_fault", [True, False])
async def test_the_log_says_once_for_each_cause_that_a_fault_is_not_confirmed_safe(
    tmp_path, mock, in_a_fault
):
    async with daemon(tmp_path) as service:
        await more_samples(service, 3)
        with capture_logs() as logs:
            mock.errors["measure"] = [InstrumentFault("it tripped") if in_a_fault else LinkError("gone")]
            mock.errors["make_safe"] = [LinkError("gone")] if in_a_fault else []
            mock.errors["connect"] = [LinkError("refused")] * 3
            await until(lambda: service.status().link_error)
            await until(lambda: service.status().online)
    kinds = [line["event"] for line in logs]
    assert (kinds.count("not_safe"), kinds.count("still_offline")) == (2 * in_a_fault, 1)


async def test_a_sweep_that_is_cut_short_is_told_the_cause(tmp_path, mock):
    async with daemon(tmp_path) as service:
        for error, told in ((LinkError("gone"), "the link failed: gone"), (InstrumentFault("hot"), "hot")):
            await more_samples(service, 3)
            mock.errors["measure"] = [error]
            with pytest.raises(Refused, match=f"not finished: {told}$"):
                await service.commands["sweep"](points=50)
        with pytest.raises(Refused, match="latched until `pvpeak reset`: hot"):
            service.scan()


async def test_a_reset_takes_up_another_instrument_without_waiting_for_the_back_off(tmp_path, mock):
    async with daemon(tmp_path) as service:
        await more_samples(service, 3)
        mock.errors["measure"], mock.identity = [LinkError("gone")], {"name": "theirs"}
        await asyncio.sleep(17)
        assert not (await service.commands["reset"]())["reached"]
        await asyncio.sleep(0.2)
        assert service.status().online
    with pytest.raises(Refused, match="stopping"):
        await service.commands["reset"]()


@pytest.mark.parametrize("in_a_fault", [True, False])
async def test_a_reset_answers_for_the_note_that_it_changes(tmp_path, mock, monkeypatch, in_a_fault):
    def full(store, config):
        raise OSError("no space")

    monkeypatch.setattr("controller.daemon.store.state.save_last_good", full)
    async with daemon(tmp_path) as service:
        await more_samples(service, 1)
        if in_a_fault:
            await service.commands["off"]()
        assert bool((await service.commands["reset"]())["not_stored"]) != in_a_fault


async def test_the_cautions_are_logged_at_the_start_alone(tmp_path, mock):
    with capture_logs() as logs:
        async with daemon(tmp_path, MOCK + "[limits]\namps = 4\n") as service:
            await more_samples(service, 1)
            await service.reload()
            await more_samples(service, 1)
    assert [line["event"] for line in logs].count("limited") == 1

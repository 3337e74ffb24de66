"""What refuses a start, what latches a fault, and what clears one."""

import asyncio

import pytest

from controller.daemon.instrument.connection import NotConfirmedSafe
from controller.view import Refused
from drivers.interface import DriverError, InstrumentFault, LinkError, Ratings
from pvmodel.errors import InputError
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, more_samples, tracking, until
from tests.drivers.rig import steady_source

UNKNOWN = {"needs_limits": ("volts", "amps", "watts")}


@pytest.mark.parametrize(
    ("mock", "limits", "error", "words"),
    [
        ({"ratings": Ratings(volts=40)}, "", InputError, "cold Voc is 42.3 V.*Disconnect"),
        ({"ratings": Ratings(volts=60), "modules": 2}, "", DriverError, "measures 75.8 V.*Disconnect"),
        (UNKNOWN, "amps = 9", InputError, r"once \[limits\] states volts, watts"),
        (UNKNOWN, "volts = 40\namps = 9\nwatts = 300", InputError, "cold Voc"),
    ],
)
async def test_an_unsuitable_instrument_ends_the_run_before_it_is_switched_on(
    tmp_path, mock, limits, error, words
):
    mock = ScriptedMock(**mock)
    with pytest.raises(error, match=words):
        async with daemon(tmp_path, f"{MOCK}[limits]\n{limits}\n", mock) as service:
            await until(service.ended.is_set)
    assert not mock.times_of("start")
    assert not (tmp_path / "roof.state/fault.json").exists()


async def test_unknown_ratings_run_once_the_limits_state_them(tmp_path):
    limits = "[limits]\nvolts = 60\namps = 20\nwatts = 400\n"
    async with daemon(tmp_path, MOCK + limits, mock := ScriptedMock(**UNKNOWN)) as service:
        await tracking(service)
    assert mock.arguments_of("start") == [Ratings(60, 20, 400)]


async def test_an_array_over_the_volt_limit_is_never_switched_on(tmp_path):
    async with daemon(tmp_path, MOCK + "[limits]\nvolts = 30\n", mock := ScriptedMock()) as service:
        await more_samples(service, 5)
        assert "Disconnect" in service.status().fault
    assert not mock.times_of("start")


@pytest.mark.parametrize("cause", ["measure", "hold", "over-voltage"])
async def test_a_fault_reaches_the_safe_state_at_once_and_stays_there_until_reset(tmp_path, cause):
    mock = ScriptedMock(ratings=Ratings(volts=60))
    async with daemon(tmp_path, MOCK + "[control]\nperiod = 1\n", mock) as service:
        await tracking(service)
        if cause == "over-voltage":
            mock.mock.load.read = lambda _t: (70.0, 0.0)
        else:
            mock.errors[cause] = [InstrumentFault("it tripped")]
        await until(lambda: service.status().fault)
        await asyncio.sleep(0.01)
        assert not mock.is_on

        mock.mock.load.__dict__.pop("read", None)
        with pytest.raises(Refused, match="fault is latched"):
            service.scan()
        with pytest.raises(Refused, match="fault is latched"):
            await service.commands["sweep"](points=10)
        await asyncio.sleep(700)
        assert (service.status().state, mock.is_on) == ("fault", False)
        assert service.status().volts == pytest.approx(steady_source().open_circuit_volts(0))

        await service.commands["reset"]()
        await tracking(service)
    assert len(mock.times_of("clear_trip")) == 1
    assert service.seen.kinds.count("fault") == 1


async def test_a_fault_outlasts_a_lost_link_and_a_restart(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        await service.commands["off"]()
        mock.errors["measure"] = [LinkError("gone")]
        await more_samples(service, 10)
    mock.mock.input_on = True
    async with daemon(tmp_path, driver=mock) as service:
        assert service.status().state == "fault"
        await more_samples(service, 10)
        assert (mock.is_on, len(mock.times_of("start"))) == (False, 1)
        assert "pvpeak off" in service.status().fault
        await service.commands["reset"]()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)


async def test_off_while_away_fails_loudly_and_is_carried_out_on_the_instruments_return(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.absent = True
        with pytest.raises(NotConfirmedSafe):
            await service.commands["off"]()
        await asyncio.sleep(30)
        mock.absent = False
        await until(lambda: not mock.is_on)
        await more_samples(service, 10)
    assert len(mock.times_of("start")) == 1


async def test_a_safe_state_that_is_refused_is_tried_again(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.errors = {"measure": [InstrumentFault("hot")], "make_safe": [InstrumentFault("stuck")] * 4}
        await until(lambda: not mock.is_on)
        assert service.status().fault == "hot"


@pytest.mark.parametrize("during", ["connect", "make_safe", "measure", "start"])
async def test_off_wins_at_every_step_of_the_start(tmp_path, during):
    mock = ScriptedMock()
    mock.takes_s[during] = 1
    async with daemon(tmp_path, driver=mock) as service:
        await until(lambda: mock.times_of(during))
        await service.commands["off"]()
        await more_samples(service, 3)
        assert not mock.is_on
    assert len(mock.times_of("start")) == (during == "start")


async def test_off_wins_over_a_reset_that_is_under_way(tmp_path):
    mock = ScriptedMock()
    mock.takes_s["clear_trip"] = 1
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        await service.commands["off"]()
        await asyncio.gather(service.commands["reset"](), service.commands["off"]())
        await more_samples(service, 10)
        assert (service.status().state, mock.is_on) == ("fault", False)


async def test_off_does_not_wait_for_a_long_period(tmp_path):
    async with daemon(tmp_path, MOCK + "[control]\nperiod = 60\n", mock := ScriptedMock()) as service:
        await asyncio.sleep(1)
        await service.commands["off"]()
    assert mock.times_of("make_safe")[-1] == pytest.approx(1)


async def test_a_reset_with_no_fault_leaves_tracking_alone(tmp_path):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await tracking(service)
        assert (await service.commands["reset"]())["fault"] is None
        await more_samples(service, 3)
        assert (len(mock.times_of("start")), mock.is_on) == (1, True)


async def test_a_fault_that_cannot_be_saved_is_latched_all_the_same(tmp_path):
    async with daemon(tmp_path, driver=(mock := ScriptedMock())) as service:
        await tracking(service)
        (tmp_path / "roof.state/fault.json.new").mkdir()
        assert (await service.commands["off"]())["not_stored"] is None
    async with daemon(tmp_path, driver=mock) as service:
        assert service.status().fault == "the reason was not saved"

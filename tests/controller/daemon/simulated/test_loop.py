"""The loop and the mock: states, pace and limits."""

import asyncio
from itertools import pairwise

import numpy as np
import pytest

from controller import State
from controller.daemon.wording import describe_status, headline
from controller.view import Refused
from drivers.interface import Pacing, Ratings
from tests.controller.daemon.simulated.instruments import ScriptedMock
from tests.controller.daemon.support import MOCK, daemon, more_samples, tracking, until
from tests.drivers.rig import SHADED, steady_source

DAWN_THEN_SHADE = """
irradiance = [[5, 0], [6, 900], [60, 900], [61, 0]]
[[shadow]]
light = [[20, 1], [20.05, 0.25]]
centre = 0.1666
width = 0.3334
"""


async def test_the_loop_and_the_mock_pass_through_every_state(tmp_path):
    (tmp_path / "day.toml").write_text(DAWN_THEN_SHADE)
    control = '[control]\nsearch = "slope-region"\n[hotspot]\ninterval = 40\n'
    async with daemon(tmp_path, f'{MOCK}scenario = "day.toml"\n{control}') as service:
        await asyncio.sleep(4)
        assert service.status().state == State.IDLE
        await asyncio.sleep(54)
        assert {"shade", "search_done", "scan_done"} <= set(service.seen.kinds)
        assert service.status().volts < 25  # the peak nearer to open circuit is the lesser one now
        await until(lambda: service.status().state == State.IDLE)
        await service.commands["off"]()
        await more_samples(service, 1)
    assert set(service.seen.states) == set(State)


async def test_samples_come_at_the_period_without_drift(tmp_path):
    mock = ScriptedMock()
    mock.takes_s = {"measure": 0.03, "hold": 0.02}
    async with daemon(tmp_path, MOCK + "[control]\nperiod = 0.25\n", mock) as service:
        await more_samples(service, 40)
    assert np.diff([sample.t for sample in service.seen.samples]) == pytest.approx(0.25)


@pytest.mark.parametrize(("override", "settle_s"), [("", 0.4), ("[control]\nsettle = 0.15\n", 0.15)])
async def test_every_set_point_settles_before_it_is_read(tmp_path, override, settle_s):
    mock = ScriptedMock(pacing=Pacing(period_s=0.1, settle_s=0.4))
    mock.takes_s = {"hold": 0.2}
    async with daemon(tmp_path, MOCK + override, mock) as service:
        await more_samples(service, 10)
    gaps = [b[1] - a[1] for a, b in pairwise(mock.calls) if (a[0], b[0]) == ("hold", "measure")]
    assert gaps == pytest.approx([0.2 + settle_s] * len(gaps))
    assert len(gaps) >= 9


async def test_a_stall_is_not_made_good_in_a_burst(tmp_path):
    mock = ScriptedMock()
    async with daemon(tmp_path, driver=mock) as service:
        await tracking(service)
        mock.takes_s = {"hold": 3}
        await asyncio.sleep(1)
        mock.takes_s = {}
        await more_samples(service, 10)
    assert min(np.diff(mock.times_of("measure")[1:])) == pytest.approx(0.1)


async def test_the_profiles_slew_limit_reaches_the_core(tmp_path):
    mock = ScriptedMock(SHADED, pacing=Pacing(0.1, 0.0, max_slew_volts_per_s=5))
    async with daemon(tmp_path, driver=mock) as service:
        await until(lambda: "search_done" in service.seen.kinds)
    steps = np.abs(np.diff([sample.volts for sample in service.seen.samples]))
    assert 0.4 < steps.max() <= 0.5 * 1.01


async def test_the_tighter_of_ratings_and_limits_binds_the_core_and_the_instrument(tmp_path):
    mock = ScriptedMock(ratings=Ratings(150, 30, 120))
    async with daemon(tmp_path, MOCK + "[limits]\namps = 12\nwatts = 500\n", mock) as service:
        await asyncio.sleep(15)
        assert 110 < service.status().watts < 120
        sweep = await service.commands["sweep"](points=40)
    assert mock.arguments_of("start") == [Ratings(150, 12, 120)]
    assert max(sample.watts for sample in service.seen.samples) <= 120
    assert sweep["partial"]


async def test_a_scan_on_request_leaves_a_curve_and_tracking_goes_on(tmp_path):
    async with daemon(tmp_path, driver=ScriptedMock()) as service:
        await tracking(service)
        service.scan()
        await until(lambda: "scan_done" in service.seen.kinds)
        (scan,) = (event for event in service.seen.events if event.kind == "scan_done")
        assert not scan.curve.partial
        await tracking(service)


async def test_a_sweep_through_the_daemon_is_whole_and_one_at_a_time(tmp_path):
    async with daemon(tmp_path, driver=ScriptedMock(SHADED)) as service:
        await tracking(service)
        first = asyncio.create_task(service.commands["sweep"](points=60))
        await asyncio.sleep(1)
        with pytest.raises(Refused, match="another sweep"):
            await service.commands["sweep"](points=60)
        sweep = await first
        await tracking(service)
    watts = np.multiply(sweep["volts"], sweep["amps"])
    assert (len(watts), sweep["partial"]) == (60, False)
    assert watts.max() == pytest.approx(steady_source(SHADED).peak_watts(0), rel=0.01)


async def test_an_output_that_raises_disturbs_neither_the_loop_nor_the_others(tmp_path):
    class Broken:
        def on_sample(self, *_):
            raise RuntimeError("broken")

        on_event = on_sample

    async with daemon(tmp_path, driver=ScriptedMock()) as service:
        service.unsubscribe(service.seen)
        service.subscribe(Broken())
        service.subscribe(service.seen)
        await asyncio.sleep(3.05)
        assert len(service.seen.samples) == 31


async def test_energy_adds_up_across_clean_stops(tmp_path):
    totals = []
    for _ in range(2):
        async with daemon(tmp_path, driver=ScriptedMock()) as service:
            await asyncio.sleep(36)
        totals.append(service.status().energy_wh)
    expected_wh = steady_source().peak_watts(0) / 100
    assert totals == pytest.approx([expected_wh, 2 * expected_wh], rel=0.04)


@pytest.mark.parametrize(("hold", "words"), [('"open-circuit"', "open circuit"), ("20.5", "20.5 V")])
async def test_the_status_says_that_a_held_array_is_held(tmp_path, hold, words):
    async with daemon(tmp_path, f"{MOCK}[control]\nhold = {hold}\n", ScriptedMock()) as service:
        await until(lambda: service.status().state == "tracking")
        status = service.status().as_json()
    assert f"State       held at {words} by [control] hold" in describe_status(status)
    assert headline(status).startswith(f"held at {words}")

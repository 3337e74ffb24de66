"""The main job with default settings, on the emulated Rigol. The trial does the same in real time."""

import asyncio

import pytest

from controller import load_config
from controller.daemon.service import running
from controller.daemon.sweeps import SweepRequest
from pvpeak import analyze
from pvpeak.bench import end_to_end
from pvpeak.commands.sweep import sweep_alone
from tests.pvpeak.simulated_time import DriverInStep, run_simulated


@pytest.fixture(scope="module", params=["modelled", "measured"])
def site(request):
    data = request.getfixturevalue("shared_data") if request.param == "measured" else None
    return end_to_end.sites(data)[0]


def on_the_rigol(site, job):
    with end_to_end.emulated(site) as (emulator, load, path):
        config = load_config(path)
        result = run_simulated(job(config, DriverInStep(config)), emulator)
        assert emulator.device.is_safe
        assert not emulator.device.tripped
        return load, result


async def track(config, driver):
    async with running(config, driver):
        await asyncio.sleep(40)


def test_run_has_most_of_the_power_soon_and_settles_at_the_global_peak(site):
    figures = end_to_end.run_figures(site, on_the_rigol(site, track)[0])
    assert figures["early_s"] <= 15
    assert figures["from_15_s"] >= 85
    assert figures["settled"] >= 99


def test_a_sweep_is_whole_and_has_the_peak(site):
    load, swept = on_the_rigol(
        site, lambda config, driver: sweep_alone(config, SweepRequest(100), asyncio.Event(), driver)
    )
    report = analyze(swept.curve.volts, swept.curve.amps).to_dict() | {"partial": swept.curve.partial}
    figures = end_to_end.sweep_figures(site, load, report)
    assert (len(swept.curve), figures["sweep_whole"]) == (100, 1)
    assert swept.curve.peak_watts == pytest.approx(site.curve.peak_watts, rel=0.01)
    assert abs(figures["sweep_peak_error"]) < 1


def test_an_array_larger_than_the_load_stays_within_its_rating(site):
    figures = end_to_end.oversize_figures(on_the_rigol(site.oversized(), track)[0])
    assert 0 < figures["oversize_settled"] < figures["oversize_highest"] <= 100

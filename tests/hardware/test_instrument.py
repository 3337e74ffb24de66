"""Tries a physical instrument: `pytest tests/hardware --hardware SETTINGS`.

It draws power from the lit array that the settings describe, within their limits. Stop the daemon first.
"""

import asyncio
import math
import statistics
from pathlib import Path

import pytest

from controller import load_config
from controller.daemon.instrument import ratings
from controller.daemon.instrument.connection import Connection
from controller.daemon.instrument.lock import InstrumentLock
from controller.daemon.service import running
from tests.controller.daemon.support import until

pytestmark = pytest.mark.hardware
SETTLING_S = 3.0  # a Rigol freezes for 1.1 s after the input goes on, and trails by most of a second


@pytest.fixture
def config(request):
    if not (path := request.config.getoption("--hardware")):
        pytest.skip("needs an instrument: pytest tests/hardware --hardware SETTINGS")
    if hasattr(request.config, "workerinput"):
        pytest.fail("one instrument cannot serve parallel workers: leave out -n")
    return load_config(request.config.invocation_params.dir / Path(path))


@pytest.fixture
async def instrument(config):
    lock = InstrumentLock()
    instrument = Connection(config, lock)
    try:
        identity = await instrument.retry(instrument.connect)
        try:
            ratings.check_ratings(config, identity)
            ratings.check_measured_volts(config, identity, (await instrument.measure()).volts)
            yield instrument
        finally:
            await instrument.ensure_safe()
    finally:
        await instrument.close()
        lock.close()


async def settled(instrument, config, volts):
    """Repeats the set point at the instrument's pace, as the daemon does, until a slow meter must show it."""
    period_s = ratings.fitted_to(config, instrument.identity).control.period
    for _ in range(math.ceil(SETTLING_S / period_s)):
        await instrument.hold(volts)
        await asyncio.sleep(period_s)
        reading = await instrument.measure()
    return reading


async def test_it_sees_a_lit_array(instrument, config):
    assert 0.5 * config.array.v_oc < (await instrument.measure()).volts < 1.05 * config.array.cold_v_oc


async def test_it_switches_on_at_open_circuit_and_confirms_its_safe_state(instrument, config):
    await instrument.switch_on(ratings.envelope(config, instrument.identity))
    assert (await settled(instrument, config, None)).amps < 0.05 * config.array.i_sc
    await instrument.make_safe()


async def test_a_set_point_is_reached(instrument, config):
    """So near to open circuit that little current flows."""
    await instrument.switch_on(ratings.envelope(config, instrument.identity))
    opened = await settled(instrument, config, None)
    loaded = await settled(instrument, config, 0.985 * opened.volts)
    assert loaded.volts == pytest.approx(0.985 * opened.volts, rel=0.005)
    assert loaded.amps > opened.amps


async def test_it_answers_again_on_a_new_connection(instrument):
    await instrument.close()
    await instrument.retry(instrument.connect)  # which refuses another name
    await instrument.make_safe()


async def test_it_tracks_the_peak_of_its_own_sweep(config):
    """Needs steady sun."""
    async with running(config, None) as service:
        await until(lambda: service.status().state == "tracking")
        sweep = await service.commands["sweep"](60)
        peak_watts = max(volts * amps for volts, amps in zip(sweep["volts"], sweep["amps"], strict=True))
        watts = []
        while len(watts) < 20:
            await asyncio.sleep(service.status().period_s)
            await until(lambda: service.status().state in ("tracking", "fault"))
            assert not service.status().fault
            watts.append(service.status().watts or 0)
    assert statistics.median(watts) > 0.95 * peak_watts

"""The daemon on real measurements."""

import asyncio

import numpy as np

from pvmodel.files.curves import read_curve
from tests.controller.daemon.support import MOCK, daemon


async def test_measured_cloud_edges_over_the_limits_latch_nothing(tmp_path, shared_data):
    record = shared_data / "irradiance/melpitz-broken-cloud-1s.csv"
    rest = f'{MOCK}irradiance = "{record}"\nirradiance_column = "s2"\n[limits]\namps = 5\nwatts = 140\n'
    async with daemon(tmp_path, rest) as service:
        await asyncio.sleep(900)
        assert service.status().fault is None
    watts = np.array([sample.watts for sample in service.seen.samples])
    assert np.mean(watts > 0.93 * 140) > 0.05  # the limit was at work
    assert np.mean(watts > 140) < 0.01


async def test_a_replayed_stepped_curve_is_held_at_its_highest_peak(tmp_path, shared_data):
    path = shared_data / "curves/sunsvoc/20190401-1340.csv"
    curve = read_curve(path)
    assert curve.peak_volts < 0.7 * curve.volts[-1]  # not the peak that a climber would meet first
    module = {"v_oc": 38, "i_sc": 9, "v_mp": 31, "i_mp": 8.4, "cells_in_series": 60}
    async with daemon(tmp_path, f'{MOCK}curve = "{path}"\n', module=module) as service:
        await asyncio.sleep(30)
    assert np.mean([sample.watts for sample in service.seen.samples[-100:]]) > 0.98 * curve.peak_watts

"""The whole daemon, through pyvisa or pymodbus, on every emulated instrument."""

import numpy as np
import pytest

from drivers.emulators.emulator import DEVICES
from tests.controller.daemon.emulated.bench import tables
from tests.controller.daemon.support import daemon, more_samples, until
from tests.drivers.rig import SHADED, emulate


@pytest.mark.parametrize("profile", DEVICES)
async def test_the_daemon_reaches_the_global_peak_and_ends_in_the_safe_state(tmp_path, profile):
    with emulate(profile, SHADED) as emulator:
        async with daemon(tmp_path, tables(emulator)) as service:
            await until(lambda: "search_done" in service.seen.kinds)
            await more_samples(service, 12)
            assert not emulator.device.is_safe
        assert emulator.device.is_safe
        assert not emulator.device.abuses
    source = emulator.device.load.source
    true_watts = [sample.volts * source.amps(0, sample.volts) for sample in service.seen.samples[-6:]]
    assert np.mean(true_watts) >= 0.98 * source.peak_watts(0)

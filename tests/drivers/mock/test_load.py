"""The mock instrument's flaws."""

import math

import numpy as np
import pytest

from drivers.mock.load import Flaws, MockLoad
from drivers.mock.sources import CurveSource
from pvmodel.curve import Curve

SOURCE = CurveSource(Curve.from_points([0, 30, 40], [8, 8, 0]))


def readings(flaws, setpoint, count=1, seed=0):
    load = MockLoad(SOURCE, flaws, seed)
    load.read(0.0)
    load.hold(setpoint)
    return np.array([load.read(0.1 * step) for step in range(1, count + 1)])


@pytest.mark.parametrize(
    ("setpoint", "reading"), [(None, [40, 0]), (55, [40, 0]), (35, [35, 4]), (0, [2, 8])]
)
def test_holds_any_voltage_from_its_lowest_to_open_circuit(setpoint, reading):
    assert readings(Flaws(min_volts=2), setpoint)[0] == pytest.approx(reading)


def test_noise_and_offsets_are_as_large_as_asked():
    flaws = Flaws(noise_volts=0.2, noise_amps=0.05, offset_volts=0.5, offset_amps=-0.1)
    samples = readings(flaws, 20, count=4000)
    assert samples.mean(axis=0) == pytest.approx([20.5, 7.9], abs=0.01)
    assert samples.std(axis=0) == pytest.approx([0.2, 0.05], rel=0.05)


def test_the_seed_fixes_the_noise():
    one, again, other = (readings(Flaws(noise_volts=0.2), 20, 5, seed).tolist() for seed in (1, 1, 2))
    assert one == again != other


def test_readings_come_in_steps_of_the_resolution_while_the_truth_does_not():
    load = MockLoad(SOURCE, Flaws(resolution_volts=0.5, resolution_amps=0.25))
    load.hold(33.3)
    assert load.read(0.0) == (33.5, 5.25)
    assert (load.volts, load.amps) == pytest.approx((33.3, 5.36))


def test_the_voltage_settles_with_its_time_constant():
    volts = readings(Flaws(lag_s=0.2), 20, count=4)[:, 0]
    assert volts == pytest.approx([20 + 20 * math.exp(-step / 2) for step in range(1, 5)])

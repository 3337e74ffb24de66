"""The mock instrument's flaws."""

import math

import numpy as np
import pytest

from drivers.mock.load import Flaws, MockLoad
from drivers.mock.sources import CurveSource
from drivers.mock.timing import Timing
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


def after_a_step(timing, seconds, seed=0):
    """The volts read every 10 ms after a step from 30 V to 20 V."""
    load = MockLoad(SOURCE, Flaws(timing=timing), seed)
    load.hold(30)
    load.read(0.0)
    load.hold(20)
    return np.array([load.read(0.01 * tick)[0] for tick in range(1, round(100 * seconds) + 1)])


def test_a_set_point_takes_effect_after_the_delay():
    volts = after_a_step(Timing(delay_s=0.2), 0.3)
    assert (set(volts[:19]), set(volts[21:])) == ({30}, {20})


def test_a_query_returns_the_last_finished_result_whose_phase_the_seed_fixes():
    changes = [np.flatnonzero(np.diff(after_a_step(Timing(refresh_s=0.5), 1, seed))) for seed in range(8)]
    assert all(len(ticks) == 1 and ticks[0] < 50 for ticks in changes)
    assert len({ticks[0] for ticks in changes}) > 4


def test_an_average_ramps_over_its_window_and_a_filter_decays():
    assert after_a_step(Timing(average_s=0.8), 1)[[19, 39, 79, 99]] == pytest.approx([27.5, 25, 20, 20])
    assert after_a_step(Timing(filter_s=0.5), 1)[[49, 99]] == pytest.approx(20 + 10 * np.exp([-1, -2]))


def test_volts_and_amps_can_come_from_different_moments():
    load = MockLoad(SOURCE, Flaws(timing=Timing(delay_s=0.08, query_gap_s=0.04)))
    load.read(0.0)
    load.hold(20)
    assert load.read(0.1) == (40, 8)


def test_a_frozen_meter_repeats_itself_while_the_load_draws_power():
    load = MockLoad(SOURCE, Flaws(noise_volts=0.1, timing=Timing(refresh_s=0.1, freeze_s=1.1)))
    at_rest = load.read(0.0)
    load.switch_on(0.0)
    load.hold(20)
    assert load.read(1.0) == at_rest
    assert load.drawn_joules == pytest.approx(160)
    assert load.read(1.3)[1] == 8

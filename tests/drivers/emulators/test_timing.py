"""The emulators' readings trail their set points, as real ones do. All on simulated time."""

import numpy as np
import pytest

from drivers.emulators.catalogue import emulated_model
from drivers.emulators.faults import Fault
from drivers.interface import Ratings
from drivers.mock.timing import IDEAL
from tests.drivers.rig import PROFILES, simulated_device, steady_source

# Volts a step, and seconds from each set point to its reading.
RECORDINGS = {"a": (0.1, 0.3), "b": (0.1, 0.3), "c": (0.1, 0.3), "d": (0.01, 0.5), "e": (0.01, 0.5)}
QUERIES_S = 0.025  # what the owner's script spent on a row's messages: not recorded, so assumed
FOLLOWING = slice(12, 60)  # the rows where the real load could reach its set point


def tell(device, *lines):
    return [device.exchange(f"{line}\n".encode(), "tcp").decode().partition("\n")[0] for line in lines]


def reading(device):
    return tuple(map(float, tell(device, "MEAS:VOLT?", "MEAS:CURR?")))


def drawing_at(volts, profile="rigol-dl3000"):
    device, clock = simulated_device(profile)
    tell(device, "SYST:REM", "FUNC VOLT", "VOLT:RANG 120", f"VOLT {volts}", "INP ON")
    clock.sleep(3)
    return device, clock


def steps_behind(volts, step_volts):
    """The intercept of a line through the gaps, since a gain error makes them grow with the set point."""
    rows = np.arange(len(volts))[FOLLOWING]
    return np.polyfit(rows, rows - np.asarray(volts)[FOLLOWING] / step_volts, 1)[1]


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_rigol_freezes_and_trails_as_a_real_one_was_recorded_to(shared_data, name):
    step_volts, wait_s = RECORDINGS[name]
    recorded = np.loadtxt(shared_data / f"instruments/rigol-dl3031-{name}.csv", delimiter=",", skiprows=1)
    lags, frozen_rows = [], []
    for seed in range(4):  # the meter's phase is chance
        device, clock = simulated_device("rigol-dl3000", seed=seed)
        tell(device, "FUNC VOLT", "VOLT 0", "INP ON")
        rows = []
        for row in range(FOLLOWING.stop):
            tell(device, f"VOLT {row * step_volts}")
            clock.sleep(wait_s)
            rows.append(reading(device))
            clock.sleep(QUERIES_S)
        lags.append(steps_behind([volts for volts, _ in rows], step_volts))
        frozen_rows.append(sum(amps == 0 for _, amps in rows))
    assert set(frozen_rows) == {sum(recorded[:10, 1] == 0)}
    assert np.mean(lags) == pytest.approx(steps_behind(recorded[:, 0], step_volts), abs=0.15)


@pytest.mark.parametrize("profile", PROFILES)
def test_no_emulated_model_is_ideal(profile):
    assert emulated_model(profile).timing != IDEAL


def test_a_models_ratings_are_known_without_opening_anything():
    assert emulated_model("Chroma-63200").ratings == Ratings(150, 60, 350)


def test_a_set_point_acts_when_it_is_sent_and_not_when_it_is_read():
    device, clock = drawing_at(30)
    tell(device, "VOLT 20")
    assert reading(device)[0] == pytest.approx(30)
    clock.sleep(1)
    assert reading(device)[0] == pytest.approx(20)


def test_a_protection_trips_while_nobody_asks():
    device, clock = drawing_at(31, "itech-it8800")
    tell(device, "CURR:PROT:LEV 5", "CURR:PROT:DEL 3", "CURR:PROT:STAT ON")
    joules = device.load.drawn_joules
    clock.sleep(9)
    assert tell(device, "INP?") == ["0"]
    assert device.load.drawn_joules - joules == pytest.approx(3 * 250, rel=0.1)


def test_frozen_readings_outlast_everything_while_the_load_still_obeys():
    device, clock = drawing_at(30)
    before = reading(device)
    device.inject(Fault.FROZEN)
    device.load.source = steady_source({"irradiance": 300})
    tell(device, "INP OFF", "INP ON", "VOLT 20")
    clock.sleep(60)
    assert (reading(device), device.load.volts) == (before, 20)
    device.clear(Fault.FROZEN)
    assert reading(device) == pytest.approx((20, 0.3 * 8.6), rel=0.02)

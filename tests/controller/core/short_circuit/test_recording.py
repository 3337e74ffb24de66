import json

import numpy as np
import pytest

from controller.core.short_circuit.recording import classify_recording
from pvmodel.errors import InputError


def fast(loss, rate_hz=1000, noise=0.004):
    """Two seconds at 270 V and 8 A. `loss` is the share of the current gone at each time after 0.7 s."""
    seconds = np.arange(0, 2, 1 / rate_hz)
    amps = 8 * (1 - loss(np.maximum(seconds - 0.7, 0))) + np.random.default_rng(0).normal(
        0, noise, len(seconds)
    )
    return seconds, np.full_like(seconds, 270), amps


def slow(*stretches):
    """Each stretch is seconds, volts and amps."""
    volts, amps = np.array([(v, a) for seconds, v, a in stretches for _ in range(seconds)], dtype=float).T
    return np.arange(len(volts), dtype=float), volts, amps


@pytest.mark.parametrize("rate_hz", [500, 1000, 20_000])
@pytest.mark.parametrize("noise", [0, 0.004, 0.02])
def test_a_transient_is_a_short_circuit_and_a_ramp_is_shade(rate_hz, noise):
    fault = classify_recording(*fast(lambda t: -0.15 * np.expm1(-t / 0.002), rate_hz, noise))
    shade = classify_recording(*fast(lambda t: 0.6 * np.minimum(t / 0.1, 1), rate_hz, noise))
    steady = classify_recording(*fast(lambda t: 0 * t, rate_hz, noise))
    assert [found["verdict"] for found in (fault, shade, steady)] == ["short_circuit", "shade", "normal"]
    assert fault["method"] == "skewness"
    assert fault["at_s"] == pytest.approx(0.7, abs=0.005)
    json.dumps([fault, shade, steady], allow_nan=False)


def test_one_wild_sample_is_not_a_short_circuit():
    seconds, volts, amps = fast(lambda t: 0 * t)
    amps[900] = 7
    assert classify_recording(seconds, volts, amps)["verdict"] == "normal"


def test_a_gap_in_the_samples_does_not_turn_shade_into_a_step():
    recording = np.array(fast(lambda t: 0.6 * np.minimum(t / 0.5, 1)))
    assert classify_recording(*np.delete(recording, slice(690, 900), axis=1))["verdict"] == "shade"


def test_skewness_stands_aside_on_a_slow_recording():
    found = classify_recording(*fast(lambda t: 0.3 * (t > 0), rate_hz=100))
    assert (found["method"], found["skewness_change"]) == ("operating_voltage", None)


@pytest.mark.parametrize(
    ("stretches", "verdict"),
    [
        ([(20, 270, 8), (1, 250, 0), (20, 205, 8)], "short_circuit"),
        ([(20, 270, 8), (1, 328, 0), (20, 205, 8)], "voltage_drop"),
        ([(20, 270, 8), (20, 205, 8)], "voltage_drop"),
        ([(20, 270, 8), (20, 262, 2)], "normal"),
        ([(20, 270, 8), (20, 1, 0)], "open_circuit"),
        ([(20, 0, 0)], "not_assessed"),
        ([(3, 270, 8)], "not_assessed"),
    ],
)
def test_a_settled_drop_is_a_short_circuit_only_if_voc_fell_too(stretches, verdict):
    found = classify_recording(*slow(*stretches))
    assert found["verdict"] == verdict
    json.dumps(found, allow_nan=False)


def test_times_that_do_not_rise_are_refused():
    seconds, volts, amps = slow((20, 270, 8))
    with pytest.raises(InputError, match="times that rise"):
        classify_recording(seconds[::-1], volts, amps)


def test_snow_and_dusk_on_a_real_array_are_not_a_short_circuit(shared_data):
    table = np.genfromtxt(shared_data / "timeseries" / "snow-combiner-15min.csv", delimiter=",", names=True)
    assert classify_recording(table["seconds"], table["volts"], table["amps"])["verdict"] == "voltage_drop"

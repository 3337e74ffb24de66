"""The driver's own checks, on readings that trail, freeze for a while, or freeze for good."""

import random

import pytest

from drivers.emulators.faults import Fault
from drivers.interface import DriverError, InstrumentFault, LinkError
from drivers.mock.timing import IDEAL, KINDS, Timing
from tests.drivers.rig import steady_source
from tests.drivers.simulated import Bench

TIMINGS = {
    "ideal": IDEAL,
    "rigol": None,
    "sluggish": KINDS["sluggish"],
    "filtered": KINDS["filtered"],
    "two seconds behind": Timing(1.0, refresh_s=1.0, average_s=0.5, freeze_s=2.0),
}
NOISE = {"noise_volts": 0.02, "noise_amps": 0.005}
DARK, DIM, FULL = ({"irradiance": irradiance} for irradiance in (0, 30, 1000))


@pytest.fixture(params=TIMINGS)
def bench(request, monkeypatch):
    return Bench(monkeypatch, timing=TIMINGS[request.param], **NOISE)


def test_a_restart_straight_after_drawing_power_waits_for_the_readings(bench):
    bench.start()
    bench.hold(31, 4)
    bench.start()
    assert bench.hold(31, 6).amps == pytest.approx(8.07, abs=0.05)


def test_the_safe_state_is_confirmed_while_the_readings_still_show_current(bench):
    bench.start()
    bench.hold(31, 4)
    began = bench.clock.now
    bench.session.make_safe()
    assert bench.device.is_safe
    assert bench.clock.now - began < 0.1


@pytest.mark.parametrize("seconds_on", [0.1, 4])
def test_an_input_switched_off_is_found_at_the_next_sample(bench, seconds_on):
    bench.start()
    bench.hold(31, seconds_on)
    bench.device.inject(Fault.INPUT_OFF)
    with pytest.raises(InstrumentFault, match="found off"):
        bench.hold(31, 0.1)


def test_a_load_that_ignores_its_set_point_is_caught_though_its_meter_froze_at_the_start(bench):
    device = bench.device
    device.operating_volts = lambda t: 20.0 if device.input_on else None
    with pytest.raises(InstrumentFault, match="not regulating voltage"):
        bench.start()
        bench.hold(None, 7)
    assert device.is_safe


def test_readings_frozen_for_good_are_called_that_and_never_stop_the_input_going_off(bench):
    bench.start()
    bench.hold(31, 4)
    bench.device.inject(Fault.FROZEN)
    bench.hold(None, 10)  # noticing is the controller's job, and the driver blames nothing else
    bench.session.make_safe()
    assert bench.device.is_safe
    with pytest.raises(LinkError, match="readings are frozen"):
        bench.start()
    assert (bench.device.is_safe, bench.device.switched_on) == (True, 1)
    bench.device.clear(Fault.FROZEN)
    bench.start()
    assert bench.hold(31, 6).amps == pytest.approx(8.07, abs=0.05)


@pytest.mark.parametrize("after_s", [None, 0.1, 1.5], ids=["stays open", "moves at once", "moves later"])
def test_a_source_meter_is_stopped_by_the_first_reading_above_open_circuit(bench, after_s):
    device, driven = bench.device, []
    device.inject(Fault.SOURCE_METER)
    sense = device.sense
    device.sense = lambda: (driven.append(sense()[0] > 39), sense())[1]
    try:
        bench.start()
        bench.hold(None, after_s or 4)
        bench.hold(37, 4)
    except InstrumentFault as fault:
        assert "drove" in str(fault)
        assert device.is_safe
    else:
        assert not any(driven)  # so brief that a frozen meter never showed it
        assert after_s


def test_dawn_and_sudden_sun_never_latch_a_fault(bench):
    chance, restarts = random.Random(0), 0
    skies = [steady_source(sky) for sky in (DARK, DIM, FULL)]
    for _ in range(12):
        bench.device.load.source = chance.choice(skies)
        try:
            bench.start()
            for _ in range(5):
                bench.hold(chance.choice([None, None, 0, 20, 31, 35]), chance.choice([0.2, 0.5, 1, 2]))
                bench.device.load.source = chance.choice(skies)
        except DriverError as error:
            assert not isinstance(error, InstrumentFault)
            restarts += 1
    assert restarts < 12

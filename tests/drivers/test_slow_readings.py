"""The driver's own checks, on readings that trail, freeze for a while, or freeze for good."""

import random

import numpy as np
import pytest

from drivers.emulators.faults import Fault
from drivers.interface import DriverError, InstrumentFault, LinkError, Ratings
from drivers.mock.timing import IDEAL, KINDS, Timing
from tests.drivers.rig import steady_source
from tests.drivers.simulated import Bench
from tests.support import make_config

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


@pytest.mark.parametrize("timing", ["ideal", "rigol", "sluggish", "filtered"])
def test_what_may_be_a_source_is_not_started_until_its_meter_would_have_shown_it(monkeypatch, timing):
    bench = Bench(monkeypatch, name="ACME,SMU-1,{serial},1", timing=TIMINGS[timing], **NOISE)
    bench.device.inject(Fault.SOURCE_METER)
    with pytest.raises(InstrumentFault, match="drove"):
        bench.start(Ratings(60, 10, 300))
    assert bench.device.is_safe


@pytest.mark.parametrize(("name", "waits"), [(None, False), ("ACME,LOAD-1,{serial},1", True)])
def test_only_an_unknown_instrument_waits_for_that_and_only_once(monkeypatch, name, waits):
    bench, seconds = Bench(monkeypatch, name=name), []
    for _ in range(2):
        began = bench.clock.now
        bench.start(Ratings(60, 10, 300))
        seconds.append(bench.clock.now - began)
    assert (seconds[0] > 1.1, seconds[1] > 1.1) == (waits, False)


@pytest.mark.parametrize("tracked_s", [0, 10])
def test_current_driven_into_the_array_is_stopped_soon_after_a_reading_shows_it(bench, tracked_s):
    device, shown_at = bench.device, []
    device.inject(Fault.SOURCE_METER)
    sense = device.sense

    def watched():
        volts, amps = sense()
        if volts > 39 and device.input_on:
            shown_at.append(bench.clock.now)
        return volts, amps

    device.sense = watched
    with pytest.raises(InstrumentFault, match="drove"):
        bench.start()
        for volts, seconds in ((31, tracked_s), (None, 4.5)):
            bench.hold(volts, seconds)
    assert device.is_safe
    # Long after the start, Voc may have risen, so it takes a second result from the meter.
    assert np.ptp(shown_at or [0]) < (2.1 if tracked_s else 0.1)


@pytest.mark.parametrize(("set_point", "within_s"), [(31, 0.1), (None, 2)])
def test_a_noiseless_reading_of_current_above_voc_stops_it_long_after_the_start(
    monkeypatch, set_point, within_s
):
    bench = Bench(monkeypatch, timing=IDEAL)
    bench.start()
    bench.hold(31, 10)
    device = bench.device
    device.inject(Fault.SOURCE_METER)
    device.operating_volts = lambda t: 40.4 if device.input_on else None
    with pytest.raises(InstrumentFault, match=r"drove 4\.00 A"):
        bench.hold(set_point, within_s)


def test_current_driven_in_under_the_rated_voc_is_stopped_too(bench):
    """In dim sun, or from hot cells, the true Voc is well under the rated one."""
    device = bench.device
    device.load.source = steady_source({"irradiance": 150})
    bench.clock.sleep(5)  # so that no reading shows the Voc of full sun
    bench.start()
    bench.hold(28, 10)
    device.inject(Fault.SOURCE_METER)
    device.operating_volts = lambda t: 37.5 if device.input_on else None
    with pytest.raises(InstrumentFault, match="drove"):
        bench.hold(28, 5.5)
    assert device.is_safe


def test_a_clamp_that_lifts_the_array_past_an_old_voc_is_no_cause_to_stop(monkeypatch):
    bench = Bench(monkeypatch, "itech-it8800", source=steady_source(DIM), **NOISE)
    bench.start(Ratings(watts=60))
    bench.hold(28, 8)
    bench.device.load.source = steady_source(FULL)
    assert bench.hold(28, 2).volts > 36


def test_a_load_is_not_taken_for_a_source_when_voc_has_risen_since_the_start(bench):
    bench.device.load.source = steady_source(DIM)
    bench.start()
    bench.hold(25, 8)
    bench.device.load.source = steady_source(FULL)
    bench.hold(31, 4)
    assert bench.hold(None, 8).volts == pytest.approx(37.9, abs=0.1)


def test_a_chroma_holds_a_larger_array_within_its_rating_without_a_trip(monkeypatch):
    bench = Bench(monkeypatch, "chroma-63200", modules=2, **NOISE)
    watts = bench.track(make_config(modules=2), 40)
    assert 0.9 * 350 < watts[-1] <= max(watts) < 350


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

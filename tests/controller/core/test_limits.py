from itertools import pairwise
from statistics import fmean

import pytest

from controller.core.limits import GRACE_S, HEADROOM
from pvmodel.files.irradiance import read_irradiance
from tests.controller.core.rig import SEARCHES, Rig, shadow
from tests.support import make_config

LIMITS = [("amps", 5.0), ("watts", 300.0)]
SHADED = {"shadow": [shadow(falls=0)]}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(("key", "limit"), LIMITS)
def test_an_array_beyond_a_limit_is_held_just_under_it_on_the_open_circuit_side(search, key, limit):
    rig = Rig(make_config(2, control={"search": search}, limits={key: limit}, hotspot={"interval": 20})).run(
        70
    )
    assert max(getattr(step, key) for step in rig.steps) <= limit
    assert min(step.volts for step in rig.steps) > 62
    held = [getattr(step, key) for step in rig.since(30) if step.decision.state == "tracking"]
    assert sum(held) / len(held) > (1 - 2 * HEADROOM) * limit


@pytest.mark.parametrize(("key", "limit"), LIMITS)
def test_a_sweep_stops_at_a_limit_and_says_so(key, limit):
    rig = Rig(make_config(2, limits={key: limit}))
    rig.controller.request_sweep(50)
    (done,) = rig.run(20).events("sweep_done")
    assert done.curve.partial
    assert max(getattr(step, key) for step in rig.steps) <= limit


def test_no_search_jumps_over_a_stretch_beyond_the_limit():
    """The peak at 40 V gives 330 W. Low voltages are within the limit again, but out of bounds."""
    rig = Rig(make_config(2, limits={"watts": 250}, hotspot={"interval": 20}), SHADED).run(90)
    assert min(step.volts for step in rig.since(2)) > 41
    assert fmean(step.watts for step in rig.since(80)) == pytest.approx(250, rel=0.06)


def test_a_peak_just_within_the_limit_is_still_tracked():
    rig = Rig(make_config(2, limits={"watts": 540, "amps": 9})).run(60)
    assert rig.efficiency(since=20) > 0.995


def test_the_peak_is_regained_when_the_light_falls_below_the_limit():
    rig = Rig(make_config(2, limits={"watts": 300}), {"irradiance": [[20, 1000], [25, 400]]}).run(60)
    assert rig.efficiency(since=40) > 0.99


@pytest.mark.parametrize(("key", "limit"), LIMITS)
def test_a_burst_of_sun_is_backed_off_from_at_once(key, limit):
    rig = Rig(make_config(2, limits={key: limit}), {"irradiance": [[20, 300], [20.1, 1100]]}).run(40)
    assert 1 <= sum(getattr(step, key) > limit for step in rig.steps) <= 2
    assert getattr(rig.steps[-1], key) == pytest.approx(limit, rel=0.06)


@pytest.mark.parametrize("period", [0.1, 1.0])
@pytest.mark.parametrize(("key", "limit"), LIMITS)
def test_the_measured_cloud_latches_nothing(shared_data, key, limit, period):
    record = read_irradiance(shared_data / "irradiance" / "melpitz-broken-cloud-1s.csv")
    rig = Rig(make_config(2, limits={key: limit}), record=record, period=period).run(1800)
    assert not rig.events("fault")
    assert sum(getattr(step, key) > limit for step in rig.steps) < 0.03 * len(rig.steps)


def test_a_limit_that_cannot_be_held_is_a_fault_after_the_grace_time():
    rig = Rig(make_config(limits={"amps": 5})).run(5).run(GRACE_S, volts=30.0, amps=8.0)
    assert rig.controller.state != "fault"
    (fault,) = rig.run(0.5, volts=30.0, amps=8.0).events("fault")
    assert "5 A cannot be held" in fault.message


@pytest.mark.parametrize("volts", [41.0, 1200.0])
def test_over_voltage_is_a_fault_at_once(volts):
    decision = Rig(make_config(limits={"volts": 40})).run(5).step(volts=volts)
    assert (decision.state, decision.setpoint) == ("fault", None)
    assert "disconnect" in decision.events[0].message


@pytest.mark.parametrize("search", ["bounded", "slope-region"])
def test_the_slew_limit_holds_through_searches_and_scans(search):
    config = make_config(2, control={"search": search, "max_slew": 40}, hotspot={"interval": 25})
    rig = Rig(config, {"shadow": [shadow()]}).run(50)
    assert max(abs(after.volts - before.volts) for before, after in pairwise(rig.steps)) < 4.2
    assert rig.steps[-1].watts > 0.99 * rig.steps[-1].peak_watts


@pytest.mark.parametrize("sun_comes_out", [0.5, 1.5, 2.5, 3.5, 4.5, 5.5])
def test_sun_during_a_sweep_does_not_drive_it_over_the_peak(sun_comes_out):
    sky = {"irradiance": [[sun_comes_out, 400], [sun_comes_out + 4, 1100]]}
    rig = Rig(make_config(limits={"watts": 150}), sky, period=0.3)
    rig.controller.request_sweep(12)
    assert max(step.watts for step in rig.run(30).steps) < 1.2 * 150

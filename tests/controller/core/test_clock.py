"""A limit latches whatever the timestamps have done."""

from itertools import accumulate, pairwise

import pytest

from controller import Controller, Sample
from controller.core.clock import Clock
from tests.controller.core.rig import Rig
from tests.support import make_config

CONFIG = make_config(limits={"amps": 5})


def seconds_to_latch(controller, began_s):
    for index in range(100):
        if controller.step(Sample(began_s + 0.1 * index, 20.0, 8.0)).state == "fault":
            return 0.1 * index
    raise AssertionError("it never latched")


@pytest.mark.parametrize("odd_s", [1e9, -1e9, 3600.0, 0.0])
@pytest.mark.parametrize("amps", [1.0, 8.0])
def test_after_one_odd_timestamp(odd_s, amps):
    controller = Rig(CONFIG).run(10).controller
    controller.step(Sample(odd_s, 20.0, amps))
    assert seconds_to_latch(controller, 10.1) < 3


def test_after_a_restart_with_a_new_clock():
    controller = Controller(CONFIG)
    for index in range(20):
        controller.step(Sample(1e6 + 0.1 * index, 37.0, 0.0))
    controller.restart(CONFIG)
    assert 1.5 < seconds_to_latch(controller, 0.0) < 3


def test_when_the_clock_has_stopped():
    controller = Rig(CONFIG).run(10).controller
    assert "fault" in {controller.step(Sample(10.0, 20.0, 8.0)).state for _ in range(40)}


def test_timed_scans_go_on_after_a_timestamp_from_the_future():
    rig = Rig(make_config(hotspot={"interval": 20})).run(5)
    rig.step(t=1e9)
    assert len(rig.run(100).events("scan_done")) >= 4


def pace_after(*gaps_s):
    clock = Clock(0.1)
    for t in accumulate(gaps_s, initial=0.0):
        clock.tick(t)
    return clock.sample_s


def test_the_pace_follows_the_samples_but_not_one_stall_or_one_early_sample():
    assert pace_after(*[1.0] * 10) == pytest.approx(1.0)
    assert 0.05 < pace_after(0.001) < 0.1 < pace_after(60.0) < 0.2
    assert pace_after(*[1e-9] * 100) > 1e-5


def test_time_runs_on_at_its_true_rate_after_a_step_back():
    assert list(map(Clock(0.1).tick, (100.0, 50.0, 55.0))) == pytest.approx([100.0, 100.1, 105.1])


def test_time_never_goes_back_when_a_stopped_clock_starts_again():
    times = list(map(Clock(0.1).tick, (10.0, 10.0, 10.0, 10.0, 10.1, 10.2, 11.0)))
    assert all(earlier < later for earlier, later in pairwise(times))
    assert times[-1] == 11.0

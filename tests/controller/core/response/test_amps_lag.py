"""Meters whose amps come later than their volts."""

from collections import deque
from statistics import fmean

import pytest

from tests.controller.core.rig import Rig
from tests.support import make_config


def in_turn(read):
    """One converter, which takes the volts and the amps alternately, each for two samples."""
    shown = list(read(0.0))

    def read_in_turn(t):
        now, sample = read(t), round(t / 0.1)
        if sample % 2 == 0:
            shown[sample // 2 % 2] = now[sample // 2 % 2]
        return tuple(shown)

    return read_in_turn


def with_averaged_amps(read):
    window = deque([0.0] * 6, maxlen=6)

    def read_averaged(t):
        volts, amps = read(t)
        window.append(amps)
        return volts, fmean(window)

    return read_averaged


def rig_with(meter, **tables):
    rig = Rig(make_config(3, **tables))
    rig.load.read = meter(rig.load.read)
    return rig


@pytest.mark.parametrize("meter", [in_turn, with_averaged_amps])
def test_even_sun_is_tracked_with_one_search_and_no_shade(meter):
    rig = rig_with(meter).run(100)
    assert rig.efficiency(since=60) > 0.995
    assert (len(rig.events("search_done")), len(rig.events("shade"))) == (1, 0)


@pytest.mark.parametrize("meter", [in_turn, with_averaged_amps])
def test_a_limit_is_approached_only_as_the_amps_arrive(meter):
    rig = rig_with(meter, limits={"watts": 350}).run(60)
    assert 0.9 * 350 < rig.highest("watts") <= 350

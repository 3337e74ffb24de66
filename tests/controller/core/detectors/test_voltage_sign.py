import pytest

from controller import Sample
from controller.core.detectors.voltage_sign import VoltageSign
from controller.core.parts import Estimates
from tests.support import make_config

ARRAY = make_config(10).array
STEP = 0.005 * ARRAY.v_mp


def fires_at(changes, interval_s=0.25):
    """The number of the change that sets it off."""
    detector, volts = VoltageSign(Estimates(ARRAY, ARRAY.v_oc, 0.01, 0.1, interval_s)), ARRAY.v_mp
    for number, change in enumerate([0, *changes]):
        volts += change
        if detector.fires(Sample(number * interval_s, volts, 8.0), volts):
            return number
    return None


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sixth_change_of_one_sign_fires(sign):
    assert fires_at([sign * STEP] * 10) == 6


def test_a_turn_starts_the_count_again():
    assert fires_at(([STEP] * 5 + [-STEP]) * 5) is None


def test_small_changes_neither_count_nor_break_a_run():
    assert fires_at([0.8 * STEP] * 40) is None
    assert fires_at([STEP, -0.5 * STEP] * 6) == 11


def test_two_strides_fire_but_one_does_not():
    assert fires_at([10 * STEP, 0, 0]) is None
    assert fires_at([10 * STEP, 10 * STEP]) == 2


def test_slow_warming_never_adds_up_to_a_run():
    assert fires_at(([-STEP] + [0] * 40) * 10) is None


def test_a_fast_driver_is_still_judged_every_quarter_second():
    assert fires_at([STEP / 25] * 200, interval_s=0.01) == pytest.approx(150, abs=2)

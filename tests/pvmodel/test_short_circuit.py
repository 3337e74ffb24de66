from dataclasses import replace

import numpy as np
import pytest

from pvmodel.array import Conditions
from pvmodel.short_circuit import Node, ShortCircuit
from tests.support import make_config

VOLTS = np.linspace(0, 105, 50)


def array(modules, strings=1):
    return make_config(modules, strings).array.model()


def faulted(*shorts, **keys):
    return Conditions(short_circuits=shorts, **keys)


def test_a_dead_short_leaves_a_shorter_string():
    amps = array(5).amps_at(VOLTS, faulted(ShortCircuit(Node(0, 3), Node(0, 9), 1e-4)))
    assert amps == pytest.approx(array(3).amps_at(VOLTS, Conditions()), abs=0.02)


def test_a_resistance_across_the_whole_string_draws_what_ohms_law_says():
    amps = array(3, 2).amps_at(VOLTS, faulted(ShortCircuit.to_ground(Node(1, 9), 40.0)))
    assert amps == pytest.approx(array(3, 2).amps_at(VOLTS, Conditions()) - VOLTS / 40, abs=0.02)


def test_a_fault_between_like_places_on_two_strings_does_nothing():
    amps = array(3, 2).amps_at(VOLTS, faulted(ShortCircuit(Node(0, 4), Node(1, 4), 0.1)))
    assert amps == pytest.approx(array(3, 2).amps_at(VOLTS, Conditions()), abs=0.03)


def test_a_fault_to_the_foot_of_another_string_is_a_fault_to_ground():
    across, to_ground = ShortCircuit(Node(0, 4), Node(1, 0), 2.0), ShortCircuit.to_ground(Node(0, 4), 2.0)
    expected = array(3, 2).amps_at(VOLTS, faulted(to_ground))
    assert array(3, 2).amps_at(VOLTS, faulted(across)) == pytest.approx(expected, abs=0.05)


def test_shade_on_the_bridged_groups_makes_no_difference():
    short = ShortCircuit.to_ground(Node(0, 3), 1e-4)
    shaded = array(4).amps_at(VOLTS, faulted(short, suns=[0.2] * 3 + [1.0] * 9))
    assert shaded == pytest.approx(array(4).amps_at(VOLTS, faulted(short)), abs=0.01)


def test_blocking_diodes_hide_a_faulted_string_from_voc():
    conditions, plain = faulted(ShortCircuit.to_ground(Node(0, 6), 0.1)), array(5, 3)
    blocked = replace(plain, blocking_diodes=True)
    assert plain.open_circuit_volts(conditions) < 0.75 * plain.open_circuit_volts(Conditions())
    assert blocked.open_circuit_volts(conditions) == pytest.approx(
        blocked.open_circuit_volts(Conditions()), abs=0.1
    )


def test_a_fault_between_blocked_strings_can_raise_voc():
    blocked = replace(array(5, 2), blocking_diodes=True)
    v_oc = blocked.open_circuit_volts(faulted(ShortCircuit(Node(0, 3), Node(1, 9), 0.1)))
    assert v_oc > blocked.open_circuit_volts(Conditions()) + 1

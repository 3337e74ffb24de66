"""What bypass diodes and faulty cells do, against what the circuit says they must."""

from dataclasses import replace

import numpy as np
import pytest

from pvmodel.array import BYPASS_DROP_VOLTS, Array, Conditions
from pvmodel.cell import CellFault
from tests.support import make_config

MODULE = make_config().array.module.fitted()
ARRAY = Array(MODULE)
CLEAR = ARRAY.curve(Conditions())


def clear_volts_at(amps):
    return float(np.interp(-amps, -CLEAR.amps, CLEAR.volts))


def test_a_bypassed_group_costs_its_voltage_and_the_diodes_drop():
    volts = 2 / 3 * clear_volts_at(7.0) - BYPASS_DROP_VOLTS
    assert ARRAY.amps_at(volts, Conditions([1, 1, 0.2])) == pytest.approx(7.0, rel=0.002)


def test_without_bypass_diodes_the_dimmest_module_sets_the_current():
    bare = Array(replace(MODULE, bypass_diodes=0), modules_per_string=2)
    assert bare.curve(Conditions([1, 0.2])).amps[0] == pytest.approx(0.2 * CLEAR.amps[0], rel=0.05)


def test_a_shorted_bypass_diode_takes_away_its_groups_voltage():
    curve = ARRAY.curve(Conditions(shorted_groups=((0, 1),)))
    assert curve.volts[-1] == pytest.approx(2 / 3 * CLEAR.volts[-1], rel=1e-3)
    assert curve.peak_watts == pytest.approx(2 / 3 * CLEAR.peak_watts, rel=1e-3)


def test_a_cell_with_no_fault_changes_nothing():
    curve = ARRAY.curve(Conditions(cell_faults=(CellFault(),)))
    assert curve.peak_watts == pytest.approx(CLEAR.peak_watts, rel=1e-3)


def test_a_weak_cell_passes_the_surplus_current_through_its_shunt():
    fault = CellFault(light=0.3, shunt_ohms=2.0, breakdown_volts=-1000.0)
    amps = np.array([4.0, 6.0])
    expected = -(amps - 0.3 * MODULE.photocurrent) * 2.0 - amps * MODULE.resistance_series / 60
    assert fault.volts_at(amps, MODULE, 1.0, 25.0) == pytest.approx(expected, rel=0.005)


def test_breakdown_holds_a_dark_cell_just_short_of_its_breakdown_voltage():
    volts = CellFault(light=0.0, breakdown_volts=-6.0).volts_at(np.array([2.0, 8.0]), MODULE, 1.0, 25.0)
    assert ((volts > -6.1) & (volts < -5.0)).all()


def test_a_weak_cell_heats_only_while_it_is_driven_into_reverse():
    fault = CellFault(light=0.3, shunt_ohms=2.0)
    conditions = Conditions(cell_faults=(fault,))
    assert ARRAY.fault_watts(0.99 * CLEAR.volts[-1], conditions, fault) == 0

    # The cell takes the voltage that the 59 sound ones make beyond that at the terminals.
    amps = float(ARRAY.amps_at(28.0, conditions))
    expected = amps * (59 / 60 * clear_volts_at(amps) - 28.0)
    assert ARRAY.fault_watts(28.0, conditions, fault) == pytest.approx(expected, rel=0.02)

    once_bypassed = [ARRAY.fault_watts(volts, conditions, fault) for volts in (1.0, 10.0)]
    assert once_bypassed[0] == pytest.approx(once_bypassed[1], rel=0.02)

"""The evenly lit array against outside truth. `pytest -rP` shows the worst errors."""

import csv
import itertools

import numpy as np
import pytest
from pvlib import pvsystem

from pvmodel.array import BLOCKING_DROP_VOLTS, Array, Conditions
from pvmodel.module import BOLTZMANN_EV_PER_K, Module
from tests.support import make_config

MODULE = make_config().array.module.fitted()
TOLERANCE = 0.001


def pvlib_parameters(module, suns, celsius):
    return pvsystem.calcparams_desoto(
        1000 * suns,
        celsius,
        alpha_sc=module.alpha_sc,
        a_ref=module.thermal_volts,
        I_L_ref=module.photocurrent,
        I_o_ref=module.saturation_current,
        R_sh_ref=module.resistance_shunt,
        R_s=module.resistance_series,
        EgRef=module.band_gap_ev,
    )


def test_agrees_with_pvlib_in_any_light_heat_and_layout():
    errors = []
    for suns, celsius, (modules, strings) in itertools.product(
        (0.02, 0.2, 1.0, 1.3), (-20, 25, 75), ((1, 1), (12, 3))
    ):
        parameters = pvlib_parameters(MODULE, suns, celsius)
        truth = pvsystem.singlediode(*parameters)
        curve = Array(MODULE, modules, strings).curve(Conditions(suns, celsius))
        true_amps = strings * pvsystem.i_from_v(curve.volts / modules, *parameters)
        errors += [
            curve.peak_watts / (truth["p_mp"] * modules * strings) - 1,
            curve.volts[-1] / (truth["v_oc"] * modules) - 1,
            np.abs(curve.amps - true_amps).max() / true_amps[0],
        ]
    print(f"worst error against pvlib: {np.abs(errors).max():.1e}")
    assert np.abs(errors).max() < TOLERANCE


def test_agrees_with_curves_solved_to_many_digits(shared_data):
    errors = []
    for row in csv.DictReader((shared_data / "curves" / "exact-parameters.csv").read_text().splitlines()):
        volts, amps = np.loadtxt(shared_data / "curves" / row.pop("file"), delimiter=",", skiprows=1).T
        true = {key: float(value) for key, value in row.items()}
        cells = int(true["cells_in_series"])
        keys = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt")
        thermal_volts = true["n"] * cells * BOLTZMANN_EV_PER_K * true["kelvin"]
        array = Array(Module(*(true[key] for key in keys), thermal_volts, cells, bypass_diodes=3))
        errors.append(array.curve(Conditions()).peak_watts / true["p_mp"] - 1)
        errors.append(np.abs(array.amps_at(volts, Conditions()) - amps).max() / true["i_sc"])
    print(f"worst error against {len(errors) // 2} exact curves: {np.abs(errors).max():.1e}")
    assert np.abs(errors).max() < TOLERANCE


def test_the_solver_for_uneven_light_agrees_when_the_light_is_all_but_even():
    array = Array(MODULE, 4, 2)
    nearly_even = 0.8 + 1e-9 * np.arange(array.groups)
    even, uneven = (array.curve(Conditions(suns, 40)) for suns in (0.8, nearly_even))
    print(f"error of the tabulated solver: {uneven.peak_watts / even.peak_watts - 1:.1e}")
    assert uneven.peak_watts == pytest.approx(even.peak_watts, rel=TOLERANCE)
    assert uneven.volts[-1] == pytest.approx(even.volts[-1], rel=TOLERANCE)


def test_a_blocking_diode_costs_its_drop_and_stops_a_dark_string_drawing_current():
    plain, blocked = Array(MODULE, 2, 2), Array(MODULE, 2, 2, blocking_diodes=True)
    v_oc = plain.open_circuit_volts(Conditions())
    assert blocked.open_circuit_volts(Conditions()) == pytest.approx(v_oc - BLOCKING_DROP_VOLTS, abs=0.01)

    one_dark, volts = Conditions(suns=[[1.0], [0.0]]), 0.95 * v_oc
    alone = Array(MODULE, 2, 1, blocking_diodes=True).amps_at(volts, Conditions())
    assert blocked.amps_at(volts, one_dark) == pytest.approx(alone)
    assert plain.amps_at(volts, one_dark) < Array(MODULE, 2, 1).amps_at(volts, Conditions()) - 0.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suns", [0.0, -0.003, [0.0, 0.0, 1e-12]])
def test_the_dark_gives_no_power_and_no_nan(suns):
    curve = Array(MODULE).curve(Conditions(suns))
    assert curve.peak_watts == pytest.approx(0, abs=1e-9)

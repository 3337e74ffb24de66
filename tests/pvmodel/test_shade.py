"""Shade and weak cells against PVMismatch, which solves cell by cell. `pytest -rP` shows the errors."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pvmismatch import PVcell, PVconstants, PVmodule, PVstring, PVsystem
from pvmismatch.pvmismatch_lib.pvmodule import STD72

from controller.core.settings import ModuleSettings
from pvmodel.array import Array, Conditions
from pvmodel.cell import CellFault

CELLS, GROUPS = 72, 3
CONSTANTS = PVconstants(npts=1500)  # with a few hundred, its own grid misses a narrow peak by 3 %
TOLERANCE = 0.02


def their_cell(suns=1.0, **changes):
    return PVcell(Ee=suns, pvconst=CONSTANTS, **{"VRBD": -30.0, "aRBD": 0.002} | changes)


def their_module(cells):
    return PVmodule(cell_pos=STD72, pvcells=cells, pvconst=CONSTANTS)


def our_cell(module, suns):
    """One of PVMismatch's cells, with the parameters that De Soto's model gives ours in this light."""
    return their_cell(
        suns,
        Isc0_T0=module.photocurrent,
        Isat1_T0=module.saturation_current,
        Isat2_T0=0.0,
        Rs=module.resistance_series / CELLS,
        Rsh=module.resistance_shunt / CELLS / suns,
    )


def their_array(suns, cell=their_cell):
    """`suns` is by string, module and group."""
    strings = []
    for string in suns:
        modules = [their_module(np.repeat([*map(cell, light)], CELLS // GROUPS).tolist()) for light in string]
        strings.append(PVstring(pvmods=modules, pvconst=CONSTANTS))
    return PVsystem(pvstrs=strings, pvconst=CONSTANTS)


@pytest.fixture(scope="module")
def module():
    clear = their_array(np.ones((1, 1, GROUPS)))
    ratings = {"v_oc": clear.Voc, "i_sc": clear.Isc, "v_mp": clear.Vmp, "i_mp": clear.Imp}
    return ModuleSettings(
        **{key: float(value) for key, value in ratings.items()}, cells_in_series=CELLS
    ).fitted()


def shade_patterns():
    random = np.random.default_rng(1)
    for strings, modules in [(1, 1), (1, 2), (1, 3), (2, 2)] * 2:
        suns = np.full((strings, modules, GROUPS), random.uniform(0.5, 1.0))
        for _ in range(random.integers(1, 4)):
            start, length = random.integers(modules * GROUPS), random.integers(1, 2 * modules + 1)
            suns[random.integers(strings)].reshape(-1)[start : start + length] *= random.uniform(0.2, 0.8)
        yield suns


def power_error(module, suns, cell):
    strings, modules, _ = suns.shape
    ours = Array(module, modules, strings).curve(Conditions(suns.reshape(strings, -1)))
    return abs(ours.peak_watts / their_array(suns, cell).Pmp - 1)


def test_given_the_same_cells_peak_power_under_shade_agrees(module):
    ideal = replace(module, thermal_volts=CELLS * their_cell().Vt)  # their first diode's ideality is 1
    errors = [power_error(ideal, suns, partial(our_cell, ideal)) for suns in shade_patterns()]
    print(f"{len(errors)} shade patterns, same cells: worst {max(errors):.2%}")
    assert max(errors) < TOLERANCE


def test_given_only_the_datasheet_of_their_cells_it_agrees_down_to_half_a_sun(module):
    """Their cells have a second diode and a fixed shunt, so in dimmer light they give less than De Soto's."""
    errors = [power_error(module, np.maximum(suns, 0.5), their_cell) for suns in shade_patterns()]
    print(f"{len(errors)} shade patterns, datasheet only: worst {max(errors):.2%}")
    assert max(errors) < TOLERANCE


@pytest.mark.parametrize(
    ("light", "shunt_ohms", "breakdown_volts"), [(0.3, 3.0, -30.0), (0.6, 10.0, -30.0), (0.2, 10.0, -5.5)]
)
def test_the_curve_with_a_weak_cell_agrees(module, light, shunt_ohms, breakdown_volts):
    weak = their_cell(light, Rsh=shunt_ohms, VRBD=breakdown_volts)
    theirs = their_module([weak] + [their_cell()] * (CELLS - 1))
    fault = CellFault(light=light, shunt_ohms=shunt_ohms, breakdown_volts=breakdown_volts)
    ours = Array(module).curve(Conditions(cell_faults=(fault,)))
    order = np.argsort(theirs.Vmod)
    misses = ours.amps - np.interp(ours.volts, theirs.Vmod[order], theirs.Imod[order])
    print(f"weak cell: peak power {ours.peak_watts / theirs.Pmod.max() - 1:+.2%}")
    assert ours.peak_watts == pytest.approx(theirs.Pmod.max(), rel=TOLERANCE)
    assert np.abs(misses).mean() < TOLERANCE * ours.amps[0]

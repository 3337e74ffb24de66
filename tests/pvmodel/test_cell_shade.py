"""Shade on single cells against PVMismatch, given the same cells. `pytest -rP` shows the errors."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pvmismatch import PVcell, PVconstants, PVmodule, PVstring
from pvmismatch.pvmismatch_lib.pvmodule import crosstied_cellpos_pat, standard_cellpos_pat

from pvmodel.array import Array, Conditions
from pvmodel.cell import CellFault
from pvmodel.module import Module
from pvmodel.placement import cell_shape, place_cells
from tests.support import make_config

CELLS = 60
CONSTANTS = PVconstants(npts=4000)  # with 1000, its own grid misses a peak by 0.8 %
MODULE = Module(8.6, 2e-10, 0.3, 400.0, CELLS * PVcell().Vt, CELLS, bypass_diodes=3)


@cache
def their_cell(suns, halves):
    return PVcell(
        Ee=suns,
        Isc0_T0=MODULE.photocurrent / halves,
        Isat1_T0=MODULE.saturation_current / halves,
        Isat2_T0=0.0,
        Rs=halves * MODULE.resistance_series / CELLS,
        Rsh=halves * MODULE.resistance_shunt / CELLS / suns,
        VRBD=-30.0,
        aRBD=0.002,
        pvconst=CONSTANTS,
    )


def their_module(suns):
    """`suns` is by group, half and cell. Columns that are cross-tied only at their ends are halves."""
    groups, halves, cells = suns.shape
    wiring = standard_cellpos_pat(cells // 2, [2] * groups)
    if halves == 2:
        wiring = crosstied_cellpos_pat([cells] * groups, halves, partial=True)
    placed = {}
    for group, columns in enumerate(wiring):
        places = [place["idx"] for column in columns for place in column]
        placed |= {
            index: their_cell(float(sun), halves) for index, sun in zip(places, suns[group].flat, strict=True)
        }
    return PVmodule(cell_pos=wiring, pvcells=[placed[index] for index in sorted(placed)], pvconst=CONSTANTS)


@pytest.mark.parametrize("half_cut", [False, True])
def test_curves_with_shaded_cells_agree(half_cut):
    array, random = Array(MODULE, 2, half_cut=half_cut), np.random.default_rng(3)
    peak_errors, amps_errors = [], []
    for shaded_cells in (1, 2, 5, 12, 40):
        suns = np.ones(cell_shape(array))
        suns.flat[random.choice(suns.size, shaded_cells)] = random.choice([0.15, 0.4, 0.7, 0.9], shaded_cells)
        theirs = PVstring(pvmods=[their_module(part) for part in np.split(suns[0], 2)], pvconst=CONSTANTS)
        ours, order = array.curve(Conditions(suns)), np.argsort(theirs.Vstring)
        their_amps = np.interp(ours.volts, theirs.Vstring[order], theirs.Istring[order])
        peak_errors.append(abs(ours.peak_watts / theirs.Pstring.max() - 1))
        amps_errors.append(np.abs(ours.amps - their_amps).mean() / MODULE.photocurrent)
    print(f"shaded cells: peak power {max(peak_errors):.2%}, mean current {max(amps_errors):.2%} of Isc")
    assert max(peak_errors) < 0.003
    assert max(amps_errors) < 0.003


@pytest.mark.parametrize("half_cut", [False, True])
@pytest.mark.parametrize("bypass_diodes", [0, 3])
@pytest.mark.parametrize("faults", [(), (CellFault(group=1, light=0.3, shunt_ohms=3.0),)])
def test_cells_that_barely_differ_give_the_curve_of_whole_groups(half_cut, bypass_diodes, faults):
    array = replace(make_config(2, 2).array.model(), half_cut=half_cut)
    array = replace(array, module=replace(array.module, bypass_diodes=bypass_diodes))
    by_group = np.linspace(0.9, 0.4, 2 * array.groups).reshape(2, -1)
    by_cell = by_group[..., None, None] * np.random.default_rng(0).uniform(1 - 1e-6, 1, cell_shape(array))
    whole, celled = (array.curve(Conditions(suns, 40.0, faults)) for suns in (by_group, by_cell))
    assert celled.peak_watts == pytest.approx(whole.peak_watts, rel=0.002)
    assert celled.volts[-1] == pytest.approx(whole.volts[-1], rel=0.002)


@pytest.mark.parametrize(
    ("half_cut", "landscape", "share_left"), [(False, False, 0.0), (True, False, 0.5), (False, True, 0.65)]
)
def test_a_dark_lowest_row_costs_what_the_wiring_says(half_cut, landscape, share_left):
    array = Array(MODULE, half_cut=half_cut)
    suns = np.where(place_cells(array, landscape).y_m < 0.16, 0.0, 1.0)
    left = array.curve(Conditions(suns)).peak_watts / array.curve(Conditions()).peak_watts
    assert left == pytest.approx(share_left, abs=0.02)


@pytest.mark.parametrize(("cells", "diodes"), [(36, 2), (60, 3), (72, 2), (96, 3), (60, 0)])
def test_every_cell_has_a_place_of_its_own_on_its_module(cells, diodes):
    array = Array(replace(MODULE, cells_in_series=cells, bypass_diodes=diodes), 2, 2, half_cut=True)
    placed = place_cells(array)
    assert len(set(zip(placed.x_m.round(4).flat, placed.y_m.round(4).flat, strict=True))) == 8 * cells
    assert placed.x_m.max() + placed.cell_width_m / 2 == pytest.approx(2 * placed.module_width_m)
    assert placed.y_m.max() + placed.cell_height_m / 2 == pytest.approx(2 * placed.module_height_m)

"""Where each cell of an array lies, in metres from its lower left corner.

A string is a row of modules that begins at its negative end, and each further string lies above the last.
In an upright module the cells are wired up and down the columns, so a bypass diode spans whole columns.
A half-cut module has that pattern twice, above and below its middle.
"""

import math
from typing import NamedTuple

import numpy as np

from pvmodel.array import Array
from pvmodel.diode import Floats

CELL_M = 1 / 6  # from one whole cell to the next, which makes the usual module 1 m wide
_COLUMNS_UP_TO_CELLS = ((4, 40), (6, 84), (8, math.inf))


class Placement(NamedTuple):
    """The cells' centres are by string, bypass-diode group, half and cell."""

    x_m: Floats
    y_m: Floats
    cell_width_m: float
    cell_height_m: float
    module_width_m: float
    module_height_m: float


def cell_shape(array: Array) -> tuple[int, int, int, int]:
    """How many strings, groups in a string, halves in a group and cells in a half there are."""
    cells = math.ceil(array.module.cells_in_series / array.groups_per_module)
    return array.strings, array.groups, 2 if array.half_cut else 1, cells


def place_cells(array: Array, landscape: bool = False) -> Placement:
    """With `landscape`, each module lies on its long side."""
    _, _, halves, cells = shape = cell_shape(array)
    string, group, half, cell = np.indices(shape, dtype=float)
    module, group = np.divmod(group, array.groups_per_module)
    in_series = array.module.cells_in_series
    columns = next(min(count, in_series) for count, most in _COLUMNS_UP_TO_CELLS if in_series <= most)
    short_m, long_m = columns * CELL_M, in_series / columns * CELL_M

    column, along = np.divmod(columns * (group + (cell + 0.5) / cells) / array.groups_per_module, 1)
    along = np.where((column + half) % 2, 1 - along, along)
    across_m, along_m = (column + 0.5) * CELL_M, (half + along) * long_m / halves
    if landscape:
        x_m, y_m = module * long_m + along_m, string * short_m + across_m
        return Placement(x_m, y_m, CELL_M / halves, CELL_M, long_m, short_m)
    x_m, y_m = module * short_m + across_m, string * long_m + along_m
    return Placement(x_m, y_m, CELL_M, CELL_M / halves, short_m, long_m)

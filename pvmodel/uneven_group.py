"""Bypass-diode groups whose cells differ in irradiance, solved cell by cell.

A half-cut module has two halves in parallel behind each diode. Each half is solved as if its cells were
whole, and gives half of that current.
"""

from dataclasses import dataclass

import numpy as np

from pvmodel.cell import BREAKDOWN_VOLTS
from pvmodel.diode import Diode, Floats
from pvmodel.module import Module

# Where a half is solved. More points cost time; these keep its peak power within about 0.1 %.
_BACKFEED_SHARES = -np.geomspace(2, 0.02, 5)  # of the array's rated current
_BELOW_KNEE_SHARES = 1 - np.geomspace(1, 2e-3, 24)  # of the darkest cell's photocurrent
_PAST_KNEE_SHARES = (1 - np.cos(np.linspace(0, np.pi, 16))) / 2  # of the way from there to the last current


@dataclass(frozen=True, eq=False)
class GroupCurve:
    """A group's voltage at rising currents, down to the lowest that its bypass diode allows."""

    amps: Floats
    volts: Floats

    def volts_at(self, amps: Floats) -> Floats:
        return np.asarray(np.interp(amps, self.amps, self.volts))


def solve_groups(
    module: Module, suns: Floats, celsius: Floats, lowest_volts: float, strings: int
) -> list[GroupCurve]:
    """`suns` is by group, half and cell, and `celsius` by group. `strings` sets the largest backfeed."""
    groups_per_module = max(module.bypass_diodes, 1)
    celsius = celsius[:, None, None]
    darkest = Diode.of(module, suns.min(axis=2, keepdims=True), celsius)
    brightest = Diode.of(module, suns.max(axis=2, keepdims=True), celsius)

    # The diode conducts once the darkest cell has dropped all that the others give, or all are reversed.
    knee_amps = darkest.photocurrent
    reverse_volts = brightest.volts_at(0.0) / groups_per_module - lowest_volts
    last_amps = np.minimum(
        knee_amps + reverse_volts * module.cells_in_series / darkest.resistance_shunt,
        brightest.amps_at(groups_per_module * max(lowest_volts, BREAKDOWN_VOLTS)),
    )
    amps = np.concatenate(
        [
            np.ones_like(knee_amps) * module.photocurrent * strings * _BACKFEED_SHARES,
            knee_amps * _BELOW_KNEE_SHARES,
            knee_amps + (last_amps - knee_amps) * _PAST_KNEE_SHARES,
        ],
        axis=2,
    )
    # `Diode` gives the voltage of a whole module of such cells.
    as_modules = Diode.of(module, suns[..., None], celsius[..., None]).volts_at(amps[:, :, None, :])
    volts = np.maximum(as_modules, BREAKDOWN_VOLTS * module.cells_in_series).mean(axis=2) / groups_per_module
    return [_in_parallel(*halves, lowest_volts) for halves in zip(amps, volts, strict=True)]


def _in_parallel(amps: Floats, volts: Floats, lowest_volts: float) -> GroupCurve:
    """One group from its halves, each of which is a row of `amps` and of `volts`."""
    rising = np.unique(np.clip(volts, max(lowest_volts, volts.min()), volts[:, 0].min()))
    total = sum(np.interp(rising, half[::-1], amps[index, ::-1]) for index, half in enumerate(volts))
    return GroupCurve(np.asarray(total)[::-1] / len(volts), rising[::-1])

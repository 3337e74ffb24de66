"""Modules in series and parallel, with bypass diodes.

Along a string the current is common, so the voltages of its bypass-diode groups add. Across strings the
voltage is common, so their currents add.
"""

from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pvmodel.cell import CellFault
from pvmodel.curve import Curve
from pvmodel.diode import Diode, Floats
from pvmodel.module import Module
from pvmodel.short_circuit import Run, ShortCircuit, amps_across_strings, amps_within_string
from pvmodel.uneven_group import GroupCurve, solve_groups

BYPASS_DROP_VOLTS = 0.5
BLOCKING_DROP_VOLTS = 0.7
_WIRE_OHMS = 1e-3  # keeps a string's voltage falling where all its bypass diodes conduct
_BY_CELL = 4  # dimensions of an irradiance that is given for each cell


@dataclass(frozen=True, eq=False)
class Conditions:
    """What the array is exposed to. `suns` and `celsius` broadcast to (strings, groups in a string).

    `suns` may instead be given for each cell, by string, group, half and cell.
    """

    suns: ArrayLike = 1.0  # 1 sun is 1000 W/m2
    celsius: ArrayLike = 25.0
    cell_faults: tuple[CellFault, ...] = ()
    shorted_groups: tuple[tuple[int, int], ...] = ()  # (string, group) of each shorted bypass diode
    short_circuits: tuple[ShortCircuit, ...] = ()  # at most one on each string


@dataclass(frozen=True)
class _UnevenGroup:
    """A bypass-diode group with faulty cells, or cells that differ in irradiance."""

    suns: float  # on its brightest cell
    celsius: float
    faults: tuple[CellFault, ...]
    curve: GroupCurve | None  # without the faults. None: the irradiance is even


@dataclass(frozen=True)
class _String:
    """One string's conditions. Equal strings are solved once."""

    even: tuple[tuple[tuple[float, float], int], ...]  # (suns, celsius), and how many groups have them
    uneven: tuple[_UnevenGroup, ...]


@dataclass(frozen=True)
class Array:
    module: Module
    modules_per_string: int = 1
    strings: int = 1
    blocking_diodes: bool = False
    bypass_drop_volts: float = BYPASS_DROP_VOLTS
    half_cut: bool = False  # two halves in parallel behind each bypass diode

    @property
    def groups_per_module(self) -> int:
        return max(self.module.bypass_diodes, 1)

    @property
    def groups(self) -> int:
        """Bypass-diode groups in one string."""
        return self.modules_per_string * self.groups_per_module

    def amps_at(self, volts: ArrayLike, conditions: Conditions) -> Floats:
        """The current at these terminal voltages. It is negative above Voc, unless diodes block it."""
        volts = np.asarray(volts, dtype=float)
        shorted = {index for short in conditions.short_circuits for index in short.strings}
        strings = Counter(s for index, s in enumerate(self._strings(conditions)) if index not in shorted)
        amps = [count * self._string_amps(volts, string) for string, count in strings.items()]
        amps += [self._shorted_amps(volts, conditions, short) for short in conditions.short_circuits]
        return np.asarray(sum(amps))

    def curve(self, conditions: Conditions, points: int = 1000) -> Curve:
        """Evenly spaced points from short circuit to open circuit."""
        volts = np.linspace(0, self.open_circuit_volts(conditions), points)
        return Curve(volts, np.maximum(self.amps_at(volts, conditions), 0.0))

    def open_circuit_volts(self, conditions: Conditions) -> float:
        suns = np.asarray(conditions.suns)
        group_suns = suns.max(axis=(2, 3)) if suns.ndim == _BY_CELL else suns
        brightest = Diode.of(self.module, group_suns, conditions.celsius)
        low, high = 0.0, 1.001 * self.modules_per_string * float(brightest.volts_at(0.0).max())
        if conditions.short_circuits:
            high *= 2  # behind blocking diodes, a fault can put the longer parts of two strings in series
        for _ in range(2):
            volts = np.linspace(low, max(high, low), 1000)
            first_dead = int(np.argmax(self.amps_at(volts, conditions) <= 0))
            low, high = float(volts[max(first_dead - 1, 0)]), float(volts[first_dead])
        return high

    def fault_watts(self, volts: float, conditions: Conditions, fault: CellFault) -> float:
        """The power heating a faulty cell while the array is held at `volts`."""
        string = self._strings(conditions)[fault.string]
        group = next(group for group in string.uneven if fault in group.faults)
        amps = np.linspace(0, max(float(self._string_amps(np.asarray(volts), string)), 0.0), 500)
        # Once the bypass diode conducts, it takes all further current.
        through_cells = amps[self._uneven_volts(amps, group) >= self._lowest_group_volts][-1:]
        cell_volts = fault.volts_at(through_cells, self.module, group.suns, group.celsius)
        return max(0.0, -float(through_cells @ cell_volts))

    @property
    def _lowest_group_volts(self) -> float:
        return -self.bypass_drop_volts if self.module.bypass_diodes else -np.inf

    def _strings(self, conditions: Conditions, only_groups: Container[int] | None = None) -> list[_String]:
        shape = (self.strings, self.groups)
        suns, celsius = np.maximum(conditions.suns, 0.0), np.broadcast_to(conditions.celsius, shape)
        curves: dict[tuple[int, int], GroupCurve] = {}
        if suns.ndim == _BY_CELL:
            curves, suns = self._uneven_groups(suns, celsius), suns.max(axis=(2, 3))
        suns = np.broadcast_to(suns, shape)
        strings = []
        for string in range(self.strings):
            groups = dict(enumerate(zip(suns[string].tolist(), celsius[string].tolist(), strict=True)))
            if only_groups is not None:
                groups = {group: level for group, level in groups.items() if group in only_groups}
            for shorted_string, group in conditions.shorted_groups:
                if shorted_string == string:
                    groups.pop(group, None)
            faults = [fault for fault in conditions.cell_faults if fault.string == string]
            odd = {fault.group for fault in faults} | {group for row, group in curves if row == string}
            uneven = tuple(
                _UnevenGroup(
                    *groups.pop(group),
                    tuple(fault for fault in faults if fault.group == group),
                    curves.get((string, group)),
                )
                for group in sorted(odd & groups.keys())
            )
            strings.append(_String(tuple(Counter(groups.values()).items()), uneven))
        return strings

    def _uneven_groups(self, suns: Floats, celsius: Floats) -> dict[tuple[int, int], GroupCurve]:
        """The curve of each (string, group) whose cells differ in irradiance."""
        uneven = np.ptp(suns, axis=(2, 3)) > 0
        if not uneven.any():
            return {}
        curves = solve_groups(
            self.module, suns[uneven], celsius[uneven], self._lowest_group_volts, self.strings
        )
        places = [(string, group) for string, group in np.argwhere(uneven).tolist()]
        return dict(zip(places, curves, strict=True))

    def _string_amps(self, volts: Floats, string: _String) -> Floats:
        if self.blocking_diodes:
            volts = volts + BLOCKING_DROP_VOLTS
        if len(string.even) == 1 and not string.uneven:
            (suns, celsius), count = string.even[0]
            amps = Diode.of(self.module, suns, celsius).amps_at(volts * self.groups_per_module / count)
        else:
            table_amps, table_volts = self._tabulate(string)
            amps = np.interp(-volts, -table_volts, table_amps)
        return np.maximum(amps, 0.0) if self.blocking_diodes else amps

    def _shorted_amps(self, volts: Floats, conditions: Conditions, short: ShortCircuit) -> Floats:
        """The current of the one or two strings that a short circuit touches."""
        ends, every_group = sorted((short.one_end, short.other_end)), set(range(self.groups))
        most_volts = 100 * self.modules_per_string * self.module.thermal_volts + float(volts.max(initial=0))

        def split(string: int, lower: range) -> tuple[Run, Run]:
            below, above = (
                self._strings(conditions, part)[string] for part in (lower, every_group - {*lower})
            )
            return self._run(below, blocked=False), self._run(above, self.blocking_diodes)

        if len(short.strings) == 1:
            runs = split(ends[0].string, range(ends[0].groups_below, ends[1].groups_below))
            return amps_within_string(volts, *runs, short.ohms, most_volts)
        one, other = (split(end.string, range(end.groups_below)) for end in ends)
        return amps_across_strings(volts, one, other, short.ohms, most_volts)

    def _run(self, part: _String, blocked: bool) -> Run:
        amps, volts = self._tabulate(part)
        # A fault can force any current, and an empty run is a wire. So extend the table as a resistance.
        far_amps, backfeed_ohms = 1e7, (volts[0] - volts[1]) / (amps[1] - amps[0])
        amps = np.concatenate([[amps[0] - far_amps], amps, [amps[-1] + far_amps]])
        volts = np.concatenate([[volts[0] + far_amps * backfeed_ohms], volts, volts[-1:]]) - _WIRE_OHMS * amps
        drop_volts, least_amps = (BLOCKING_DROP_VOLTS, 0.0) if blocked else (0.0, -np.inf)
        return lambda across: np.maximum(np.interp(-across - drop_volts, -volts, amps), least_amps)

    def _tabulate(self, string: _String) -> tuple[Floats, Floats]:
        """An uneven string's voltage at rising currents, which crowd around each knee."""
        suns, celsius, counts = np.array([(*level, count) for level, count in string.even]).reshape(-1, 3).T
        even = Diode.of(self.module, suns[:, None], celsius[:, None])
        knees = [even.photocurrent.ravel()]
        faulty = [group for group in string.uneven if group.faults]
        for group in faulty:
            shares = np.array([1.0, *(fault.light for fault in group.faults)])
            knees.append(Diode.of(self.module, group.suns * shares, group.celsius).photocurrent)
        knee_amps = np.concatenate(knees)
        top = max(float(knee_amps.max(initial=0.0)), 1e-9)
        bypassed_from = even.amps_at(-self.bypass_drop_volts * self.groups_per_module)
        amps = np.concatenate(
            [
                np.outer(knee_amps, _knee_shares(len(knee_amps))).ravel(),
                bypassed_from.ravel(),
                top * _even_shares(2000 if faulty else 60),
                -self.module.photocurrent * self.strings * _BACKFEED_SHARES,
                *(group.curve.amps[group.curve.amps > 0] for group in string.uneven if group.curve),
            ]
        )
        amps.sort()
        volts = counts @ np.maximum(even.volts_at(amps) / self.groups_per_module, self._lowest_group_volts)
        for group in string.uneven:
            volts += np.maximum(self._uneven_volts(amps, group), self._lowest_group_volts)
        return amps, volts

    def _uneven_volts(self, amps: Floats, group: _UnevenGroup) -> Floats:
        """A group's voltage, were there no bypass diode. Faulty cells take the place of its brightest."""
        if group.curve and not group.faults:
            return group.curve.volts_at(amps)
        module_volts = Diode.of(self.module, group.suns, group.celsius).volts_at(amps)
        faulty_share = len(group.faults) / self.module.cells_in_series
        if group.curve:
            volts = group.curve.volts_at(amps) - faulty_share * np.maximum(module_volts, 0.0)
        else:
            volts = (1 / self.groups_per_module - faulty_share) * module_volts
        faults = (fault.volts_at(amps, self.module, group.suns, group.celsius) for fault in group.faults)
        return np.asarray(volts + sum(faults))


_BACKFEED_SHARES = np.geomspace(1e-3, 2, 24)


@lru_cache
def _even_shares(points: int) -> Floats:
    return np.linspace(0, 1.05, points)


@lru_cache
def _knee_shares(knees: int) -> Floats:
    """Shares of a photocurrent. Many knees need fewer points each, because their points interleave."""
    return 1 - np.geomspace(1, 5e-4, min(max(400 // max(knees, 1), 14), 120))

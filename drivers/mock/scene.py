"""A scenario laid over one array: the conditions on every bypass-diode group or cell at any time."""

import math
from itertools import combinations

import numpy as np

from drivers.mock.obstacles import Obstacles
from drivers.mock.scenario import LineToGround, LineToLine, Scenario, Shadow, values_at
from pvmodel.array import Array, Conditions
from pvmodel.cell import CellFault
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.placement import Placement, cell_shape, place_cells
from pvmodel.short_circuit import Node, ShortCircuit

# In time constants: where a short circuit's transient is solved. It is over at the last.
_TRANSIENT_AGES = (*np.arange(0.2, 3.1, 0.2).tolist(), 3.5, 4.0, 5.0, 6.0, 8.0)
_LEAST_OHMS = 1e-3
MOST_CELLS = 20_000  # under obstacles, whose shadows are worked out for every cell


class Scene:
    def __init__(self, array: Array, scenario: Scenario, record: tuple[Floats, Floats] | None = None) -> None:
        """`record` is measured seconds and W/m2, which replace the scenario's own irradiance."""
        _check_fits(array, scenario)
        self.array = array
        self.scenario = scenario
        self._irradiance = _columns(scenario.irradiance) if record is None else record
        self._temperature = _columns(scenario.temperature)
        self._shorts = [
            (fault, _short_circuit(array, fault))
            for fault in (*scenario.line_to_line, *scenario.line_to_ground)
        ]
        _check_apart(self._shorts)
        self._obstacles = Obstacles(scenario, self.cells()) if scenario.obstacle or scenario.tree else None

    def cells(self) -> Placement:
        return place_cells(self.array, landscape=self.scenario.orientation == "landscape")

    def unshaded_suns(self, times: Floats) -> Floats:
        return np.maximum(np.interp(times, *self._irradiance), 0.0) / 1000  # sensors read below 0 at night

    def suns(self, times: Floats) -> Floats:
        """Irradiance by time, string and group, and under obstacles also by half and cell.

        Strings and groups have length 1 while nothing shades the array.
        """
        sky = self.unshaded_suns(times)
        suns = sky[:, None, None]
        for shadow in self.scenario.shadow:
            suns = suns * self._share_through(shadow, times)
        if self._obstacles:
            beam = np.maximum(sky - values_at(self.scenario.diffuse, times) / 1000, 0.0)
            beam_share = np.divide(beam, sky, out=np.zeros_like(sky), where=sky > 0).reshape(-1, 1, 1, 1, 1)
            suns = suns[..., None, None] * (1 - beam_share * (1 - self._obstacles.beam_shares(times)))
        return np.asarray(suns)

    def conditions(self, t: float, suns: Floats | None = None) -> Conditions:
        """Pass `suns` if it is already known for this time."""
        return Conditions(
            suns=self.suns(np.array([t]))[0] if suns is None else suns,
            celsius=float(np.interp(t, *self._temperature)),
            cell_faults=tuple(
                CellFault(cell.string - 1, cell.group - 1, cell.light, cell.shunt_ohms, cell.breakdown_volts)
                for cell in self.scenario.cell_fault
                if cell.active(t)
            ),
            shorted_groups=tuple(
                (diode.string - 1, diode.group - 1)
                for diode in self.scenario.shorted_diode
                if diode.active(t)
            ),
            short_circuits=tuple(short for fault, short in self._shorts if fault.active(t)),
        )

    def fault_times(self) -> list[float]:
        """When the curve jumps for a reason other than irradiance."""
        shorts = [fault for fault, _ in self._shorts]
        faults = [*self.scenario.cell_fault, *self.scenario.shorted_diode, *shorts]
        transients = [fault.start + age * fault.time_constant for fault in shorts for age in _TRANSIENT_AGES]
        return [t for fault in faults for t in (fault.start, fault.end) if t is not None] + transients

    def transients(self, t: float) -> tuple[tuple[ShortCircuit, float], ...]:
        """The short circuits that have just begun, each with the share of its effect still to come."""
        return tuple(
            (short, math.exp((fault.start - t) / fault.time_constant))
            for fault, short in self._shorts
            if fault.active(t)
            and fault.start > 0
            and t < fault.start + _TRANSIENT_AGES[-1] * fault.time_constant
        )

    def coldest_celsius(self) -> float:
        return float(self._temperature[1].min())

    def _share_through(self, shadow: Shadow, times: Floats) -> Floats:
        groups = self.array.groups
        places = (np.arange(groups) + 0.5) / groups
        inside = shadow.width / 2 - np.abs(places - values_at(shadow.centre, times)[:, None])
        cover = np.clip(inside / max(shadow.edge, 1 / groups) + 0.5, 0, 1).round(9)
        depth = 1 - values_at(shadow.light, times)
        rows = np.array(
            [not shadow.strings or row + 1 in shadow.strings for row in range(self.array.strings)]
        )
        return np.asarray(1 - (depth[:, None] * cover)[:, None, :] * rows[:, None])


def _columns(pairs: list[list[float]]) -> tuple[Floats, Floats]:
    seconds, values = np.array(pairs, dtype=float).T
    return np.ascontiguousarray(seconds), np.ascontiguousarray(values)


def _short_circuit(array: Array, fault: LineToGround) -> ShortCircuit:
    """Places go to the nearest joint between bypass-diode groups. Over half a group bridges a whole one."""
    node, ohms = Node(fault.string - 1, round(fault.place * array.groups)), max(fault.ohms, _LEAST_OHMS)
    short = ShortCircuit.to_ground(node, ohms)
    if isinstance(fault, LineToLine):
        other = Node((fault.to_string or fault.string) - 1, round(fault.to_place * array.groups))
        if other == node and (groups := round((fault.to_place - fault.place) * array.groups)):
            other = Node(node.string, node.groups_below + groups)
        short = ShortCircuit(node, other, ohms)
    if short.one_end == short.other_end:
        raise InputError(
            f"the scenario's short circuit at place {fault.place:g} bridges none of this array's "
            f"{array.groups} bypass-diode groups to a string; move its ends apart"
        )
    return short


def _check_apart(shorts: list[tuple[LineToGround, ShortCircuit]]) -> None:
    for (first, one), (second, other) in combinations(shorts, 2):
        if (shared := one.strings & other.strings) and (
            first.active(second.start) or second.active(first.start)
        ):
            raise InputError(
                f"the scenario has two short circuits on string {min(shared) + 1} at once; one is the most"
            )


def _check_fits(array: Array, scenario: Scenario) -> None:
    if (scenario.obstacle or scenario.tree) and (cells := math.prod(cell_shape(array))) > MOST_CELLS:
        raise InputError(
            f"obstacles and trees can shade at most {MOST_CELLS:,} cells, and this array has {cells:,}; "
            "use [[shadow]], or fewer modules"
        )
    wanted = [("shadow.strings", max(shadow.strings or [1]), array.strings) for shadow in scenario.shadow]
    for key, faults in (("cell_fault", scenario.cell_fault), ("shorted_diode", scenario.shorted_diode)):
        wanted += [(f"{key}.string", fault.string, array.strings) for fault in faults]
        wanted += [(f"{key}.group", fault.group, array.groups) for fault in faults]
    wanted += [("line_to_ground.string", fault.string, array.strings) for fault in scenario.line_to_ground]
    for line in scenario.line_to_line:
        wanted += [("line_to_line.string", line.string, array.strings)]
        wanted += [("line_to_line.to_string", line.to_string or 1, array.strings)]
    for key, number, most in wanted:
        if number > most:
            raise InputError(f"the scenario's {key} is {number}, but this array has only {most}")

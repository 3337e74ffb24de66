"""A scenario laid over one array: the conditions on every bypass-diode group at any time."""

import numpy as np

from drivers.mock.scenario import Scenario, Shadow
from pvmodel.array import Array, Conditions
from pvmodel.cell import CellFault
from pvmodel.diode import Floats
from pvmodel.errors import InputError


class Scene:
    def __init__(self, array: Array, scenario: Scenario, record: tuple[Floats, Floats] | None = None) -> None:
        """`record` is measured seconds and W/m2, which replace the scenario's own irradiance."""
        _check_fits(array, scenario)
        self.array = array
        self.scenario = scenario
        self._irradiance = _columns(scenario.irradiance) if record is None else record
        self._temperature = _columns(scenario.temperature)

    def suns(self, times: Floats) -> Floats:
        """Light by time, string and group. The last two have length 1 while there are no shadows."""
        sky = np.maximum(np.interp(times, *self._irradiance), 0.0) / 1000  # sensors read below 0 at night
        suns = sky[:, None, None]
        for shadow in self.scenario.shadow:
            suns = suns * self._share_through(shadow, times)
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
        )

    def fault_times(self) -> list[float]:
        """When the curve jumps for a reason other than light."""
        faults = [*self.scenario.cell_fault, *self.scenario.shorted_diode]
        return [t for fault in faults for t in (fault.start, fault.end) if t is not None]

    def coldest_celsius(self) -> float:
        return float(self._temperature[1].min())

    def _share_through(self, shadow: Shadow, times: Floats) -> Floats:
        groups = self.array.groups
        places = (np.arange(groups) + 0.5) / groups
        inside = shadow.width / 2 - np.abs(places - np.interp(times, *_columns(shadow.centre))[:, None])
        cover = np.clip(inside / max(shadow.edge, 1 / groups) + 0.5, 0, 1).round(9)
        depth = 1 - np.interp(times, *_columns(shadow.light))
        rows = np.array(
            [not shadow.strings or row + 1 in shadow.strings for row in range(self.array.strings)]
        )
        return np.asarray(1 - (depth[:, None] * cover)[:, None, :] * rows[:, None])


def _columns(pairs: list[list[float]]) -> tuple[Floats, Floats]:
    seconds, values = np.array(pairs, dtype=float).T
    return np.ascontiguousarray(seconds), np.ascontiguousarray(values)


def _check_fits(array: Array, scenario: Scenario) -> None:
    wanted = [("shadow.strings", max(shadow.strings or [1]), array.strings) for shadow in scenario.shadow]
    for key, faults in (("cell_fault", scenario.cell_fault), ("shorted_diode", scenario.shorted_diode)):
        wanted += [(f"{key}.string", fault.string, array.strings) for fault in faults]
        wanted += [(f"{key}.group", fault.group, array.groups) for fault in faults]
    for key, number, most in wanted:
        if number > most:
            raise InputError(f"the scenario's {key} is {number}, but this array has only {most}")

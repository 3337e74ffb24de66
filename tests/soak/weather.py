"""Random spells of sun, cloud, shade and night, each solved once with the array's model."""

from bisect import bisect_right

import numpy as np

from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene

GRID_POINTS = 240
SPELLS = 5
CHANGES_S = (0.05, 1.0, 10.0)  # how long one spell takes to give way to the next


class Spell:
    def __init__(self, model, volts, scenario):
        conditions = Scene(model, Scenario.model_validate(scenario)).conditions(1.0)
        amps = model.amps_at(volts, conditions)
        lit = amps > 1e-9
        self.v_oc = float(np.interp(0, -amps, volts)) if lit.any() else 0.0
        self.amps = amps.tolist()


class Weather:
    """A source for the mock load. The last spell is bright, and lasts for ever from `calm_at`."""

    def __init__(self, chance, array, calm_at):
        self.volts = np.linspace(0, 1.2 * array.cold_v_oc, GRID_POINTS)
        self._step_volts = float(self.volts[1])
        self._starts = [-99.0, *sorted(chance.uniform(0, calm_at) for _ in range(SPELLS - 2)), calm_at]
        self._changes_s = [chance.choice(CHANGES_S) for _ in self._starts]
        lasting = {"temperature": chance.uniform(0, 55)}
        if chance.random() < 0.3:
            lasting["cell_fault"] = [{"light": 0.35, "shunt_ohms": 3.5}]
        shorted_from = chance.randrange(1, SPELLS) if chance.random() < 0.15 else SPELLS
        self.scenarios = []
        for number in range(SPELLS):
            scenario = lasting | _sky(chance, may_be_dark=number < SPELLS - 1)
            if number == shorted_from:
                scenario, self._changes_s[number] = self.scenarios[-1] | {"irradiance": 900}, CHANGES_S[0]
            if number >= shorted_from:
                scenario |= {"line_to_ground": [{"place": 1 / 3}]}
            self.scenarios.append(scenario)
        model = array.model()
        self._spells = [Spell(model, self.volts, scenario) for scenario in self.scenarios]

    def amps(self, t, volts):
        before, after, share = self._at(t)
        place = min(max(volts / self._step_volts, 0.0), GRID_POINTS - 1.001)
        index = int(place)
        below, above = after.amps[index : index + 2]
        if share < 1:
            below = share * max(below, 0.0) + (1 - share) * max(before.amps[index], 0.0)
            above = share * max(above, 0.0) + (1 - share) * max(before.amps[index + 1], 0.0)
        return below + (place - index) * (above - below)

    def open_circuit_volts(self, t):
        before, after, share = self._at(t)
        return after.v_oc if share >= 1 else max(before.v_oc, after.v_oc)

    def scenario_at(self, t):
        return self.scenarios[bisect_right(self._starts, t) - 1]

    def steady_for_s(self, t):
        number = bisect_right(self._starts, t) - 1
        return t - self._starts[number] - self._changes_s[number]

    def best_watts(self, most_amps, most_watts, lowest_volts):
        """In the last spell: the most that can be reached from open circuit without passing a limit."""
        last = self._spells[-1]
        volts = np.linspace(last.v_oc, min(lowest_volts, last.v_oc), 1000)
        amps = np.interp(volts, self.volts, last.amps)
        reached = np.logical_and.accumulate((amps <= most_amps) & (volts * amps <= most_watts))
        return float((volts * amps).max(where=reached, initial=0.0))

    def _at(self, t):
        number = bisect_right(self._starts, t) - 1
        share = (t - self._starts[number]) / self._changes_s[number]
        return self._spells[number - 1], self._spells[number], share


def _sky(chance, may_be_dark):
    if may_be_dark and chance.random() < 0.15:
        return {"irradiance": chance.choice((0, 5, 40))}
    sky = {"irradiance": chance.uniform(150 if may_be_dark else 400, 1150)}
    if chance.random() < 0.35:
        width = chance.uniform(0.1, 0.7)
        sky["shadow"] = [{"light": chance.uniform(0.05, 0.7), "centre": 1 - width / 2, "width": width}]
    return sky

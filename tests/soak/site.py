"""A random array, its two loads and its settings."""

import json
import math

from controller.core.settings import ArraySettings
from drivers.interface import Identity, Pacing, Ratings
from drivers.mock.load import NOISE, Flaws
from drivers.mock.timing import IDEAL, KINDS
from tests.support import MODULE, write_settings

MODULES = (
    MODULE,
    {"v_oc": 21.6, "i_sc": 1.3, "v_mp": 17.4, "i_mp": 1.16, "cells_in_series": 36, "bypass_diodes": 3},
    {"v_oc": 49.5, "i_sc": 13.9, "v_mp": 41.6, "i_mp": 13.1, "cells_in_series": 72, "bypass_diodes": 3},
)
PERIODS_S = (0.1, 0.25, 0.5, 0.5, 1.0, 1.0)
PORTS = ("a", "b")
DIRECTIONS = ("interleaved", "forward", "reverse", "both")


class Site:
    def __init__(self, chance, directory):
        self._chance, self._directory = chance, directory
        self._layout = {
            "module": chance.choice(MODULES),
            "modules": chance.choice((1, 1, 2, 3, 8)),
            "strings": chance.choice((1, 1, 2)),
        }
        module, modules, strings = self._layout.values()
        self.array = ArraySettings.model_validate(
            {"module": module, "modules_per_string": modules, "strings": strings}
        )
        self.rated_watts = self.array.v_mp * self.array.i_mp
        self.period_s = chance.choice(PERIODS_S)
        self.kind = chance.choice(("ideal", "ideal", *KINDS))
        self.timing = KINDS.get(self.kind, IDEAL)
        self.port = PORTS[0]
        self.tables = {"driver": {"kind": "scpi"}}
        self.has_sensor = chance.random() < 0.25
        for change in (self._new_limits, self._new_control, self._new_actions, self._new_sweeps):
            change()

    @property
    def reading_lag_s(self):
        """From a change at the terminals until the daemon has surely read nearly all of it."""
        timing = self.timing
        meter_s = timing.refresh_s + timing.average_s + 4 * timing.filter_s
        return timing.delay_s + timing.delay_jitter_s + meter_s + self.period_s

    def flaws(self):
        noise = NOISE * self._chance.choice((0.2, 1, 2))
        return Flaws(noise * self.array.v_oc, noise * self.array.i_sc, timing=self.timing)

    def identity(self, serial_number):
        """Of a load that may be too small for the array."""
        size = self._chance.choice
        ratings = Ratings(
            1.5 * self.array.cold_v_oc,
            size((1.5, 4)) * self.array.i_sc,
            size((0.7, 1.2, 4)) * self.rated_watts,
        )
        return Identity(f"Load {serial_number}", "soak", ratings, Pacing(self.period_s, 0.0), "input off")

    def change(self):
        """Edit the settings, as an owner might."""
        of_the_core = (self._new_limits, self._new_control, self._new_actions, self._new_sweeps)
        self._chance.choice((*of_the_core, *2 * (self._new_timeout, self._new_port)))()
        return self.write()

    def ask_for_the_peak(self):
        """Take out the settings that rightly keep the array from it."""
        self.tables["limits"].pop("volts", None)
        self.tables["control"].pop("hold", None)
        self.tables.pop("sweeps", None)
        self.write()

    def write(self):
        self.tables["driver"]["address"] = f"ASRL{self._directory}/{self.port}::INSTR"
        text = "".join(
            f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
            for name, table in self.tables.items()
        )
        text += '[[sensors]]\nprofile = "mock"\n' if self.has_sensor else ""
        return write_settings(self._directory, text, **self._layout)

    def _new_limits(self):
        share, array = self._chance.uniform(0.35, 1.2), self.array
        choices = (
            {},
            {"amps": share * array.i_mp},
            {"watts": share * self.rated_watts},
            {"volts": array.v_oc},
        )
        self.tables["limits"] = self._chance.choices(choices, (3, 3, 3, 1))[0]

    def _new_control(self):
        choices = ({}, {"search": "sweep"}, {"max_slew": self.array.v_oc / 2}, {"settle": self.period_s / 2})
        holds = ({"hold": "open-circuit"}, {"hold": self._chance.uniform(0.2, 1) * self.array.v_oc})
        self.tables["control"] = self._chance.choices((*choices, *holds), (7, 1, 1, 1, 0.3, 1))[0]

    def _new_sweeps(self):
        self.tables.pop("sweeps", None)
        if self._chance.random() < 0.25:
            self.tables["sweeps"] = {
                "interval": 200,
                "points": 20,
                "direction": self._chance.choice(DIRECTIONS),
            }

    def _new_actions(self):
        pick = self._chance.choice
        self.tables["hotspot"] = {"interval": pick((60, 600, 600)), "action": pick(("warn", "avoid"))}
        self.tables["short_circuit"] = {"action": pick(("warn", "warn", "fault"))}

    def _new_timeout(self):
        self.tables["driver"]["timeout"] = self._chance.uniform(1, 2)

    def _new_port(self):
        self.port = PORTS[self.port == PORTS[0]]


def envelope(limits, load):
    """The tighter of [limits] and the load's ratings, worked out apart from the daemon."""
    rated = load.identity.ratings
    return Ratings(
        *(min(getattr(rated, name), getattr(limits, name) or math.inf) for name in ("volts", "amps", "watts"))
    )

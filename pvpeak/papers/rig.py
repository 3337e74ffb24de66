"""The controller on a mock array, with everything that happens kept."""

from dataclasses import dataclass, field
from typing import Any

from controller.assembly import Controller
from controller.core.messages import Event, EventKind, State
from controller.core.settings import ArraySettings, CoreSettings, ModuleSettings
from drivers.mock.load import NOISE, Flaws, MockLoad
from drivers.mock.scenario import Scenario
from drivers.mock.scene import Scene
from drivers.mock.sources import ModelSource
from pvpeak.simulation.closed_loop import ClosedLoop


def array_of(
    ratings: tuple[float, float, float, float, int, int], modules: int, strings: int
) -> ArraySettings:
    """An array's settings. `ratings` are Voc, Isc, Vmp, Imp, cells and bypass diodes."""
    keys = ("v_oc", "i_sc", "v_mp", "i_mp", "cells_in_series", "bypass_diodes")
    module = ModuleSettings.model_validate(dict(zip(keys, ratings, strict=True)))
    return ArraySettings(module=module, modules_per_string=modules, strings=strings)


def load_on(array: ArraySettings, scenario: dict[str, Any], noise: float = NOISE, seed: int = 0) -> MockLoad:
    source = ModelSource(Scene(array.model(), Scenario.model_validate(scenario)))
    return MockLoad(source, Flaws(noise_volts=noise * array.v_oc, noise_amps=noise * array.i_sc), seed)


def shadow_on(array: ArraySettings, first: int, modules: int, light: Any, **keys: Any) -> dict[str, Any]:
    """A scenario's shadow on whole modules, which count from 0."""
    length = array.modules_per_string
    return {"centre": (first + modules / 2) / length, "width": modules / length, "light": light, **keys}


@dataclass(frozen=True)
class Moment:
    t: float
    volts: float  # the truth, not the reading
    amps: float
    state: State


@dataclass
class Rig:
    controller: Controller
    loop: ClosedLoop
    moments: list[Moment] = field(default_factory=list)
    events: list[tuple[float, Event]] = field(default_factory=list)

    @classmethod
    def of(cls, array: ArraySettings, load: MockLoad, period_s: float = 0.1, **tables: Any) -> "Rig":
        """Each further keyword is a table of the settings."""
        controller = Controller(CoreSettings.model_validate({"array": array, **tables}))
        return cls(controller, ClosedLoop(controller, load, period_s))

    def run_until(self, end_s: float) -> "Rig":
        loop = self.loop
        for decision in loop.until(end_s):
            self.moments.append(Moment(loop.t, loop.load.volts, loop.load.amps, decision.state))
            self.events += [(loop.t, event) for event in decision.events]
        return self

    def first(self, kind: EventKind) -> tuple[float, Event] | None:
        return next(((t, event) for t, event in self.events if event.kind is kind), None)

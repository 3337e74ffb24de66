"""What one shade pattern costs on each way of wiring the same modules, after Abdulmawjood et al. (2022)."""

from dataclasses import dataclass

import numpy as np

from pvmodel.array import Array, Conditions
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.module import Module


@dataclass(frozen=True)
class Layout:
    modules_per_string: int
    strings: int
    curve: Curve
    unshaded_watts: float

    @property
    def name(self) -> str:
        return f"{self.modules_per_string} x {self.strings}"

    @property
    def peaks(self) -> int:
        """Every local maximum, since the lowest bump can hold a hill climber."""
        rising = np.diff(self.curve.watts) > 0
        return int(np.count_nonzero(rising[:-1] & ~rising[1:]))

    @property
    def loss(self) -> float:
        """The share of the unshaded power that is lost, even at the global peak."""
        return max(1 - self.curve.peak_watts / self.unshaded_watts, 0.0)


def compare_layouts(
    module: Module, lights: Floats, suns: float = 1.0, celsius: float = 25.0, blocking_diodes: bool = False
) -> list[Layout]:
    """Every layout of equal strings, longest first. `lights` has each module's share of the light."""
    count = len(lights)
    arrays = [
        Array(module, count // strings, strings, blocking_diodes and strings > 1)
        for strings in range(1, count + 1)
        if count % strings == 0
    ]
    return [shaded_layout(array, lights, suns, celsius) for array in arrays]


def shaded_layout(array: Array, lights: Floats, suns: float = 1.0, celsius: float = 25.0) -> Layout:
    """The first string takes the first of `lights`, the second the next, and so on."""
    group_lights = np.repeat(lights, array.groups_per_module).reshape(array.strings, array.groups)
    curve = array.curve(Conditions(suns * group_lights, celsius))
    unshaded = array.curve(Conditions(suns, celsius))
    return Layout(array.modules_per_string, array.strings, curve, unshaded.peak_watts)

"""What is known besides the curve, and what the datasheet then leads us to expect."""

from dataclasses import dataclass

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.findings import CannotTell, percent
from controller.diagnosis.curve.trace import Trace
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvmodel.diode import Diode
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE

# Of 18 to 36 silicon cells, the most usual is 20.
_TYPICAL_GROUP_VOLTS = 12.0
COLDEST_CELSIUS, HOTTEST_CELSIUS = -30.0, 85.0  # of cells in sunlight
# Below this, leaks that do no harm shape the curve, and a weak cell cannot get hot.
DIM_SUNS = 0.2
_DIM_AMPS = 1.0  # stands in for that with neither a datasheet nor an irradiance
LEAST_SUNS, MOST_SUNS = 1e-3, 2.0  # that the diode model is asked for
_WARMING_K = 25.0  # Voc is taken to be linear in temperature, with its slope over this span

NEEDS_DATASHEET = CannotTell("needs the datasheet (analyze -c SETTINGS)")


@dataclass(frozen=True)
class Context:
    array: ArraySettings | None = None
    irradiance: float | None = None  # W/m2 in the array's plane
    temperature: float | None = None  # of the cells, in C
    operating_volts: float | None = None
    irradiance_change: float = 0.0  # during the sweep, as a share

    @property
    def strings(self) -> int:
        return self.array.strings if self.array else 1

    @property
    def group_volts(self) -> float:
        """The voltage of the cells that share one bypass diode."""
        return self.array.v_oc / self.array.groups if self.array else _TYPICAL_GROUP_VOLTS

    def not_silicon(self) -> CannotTell | None:
        """Say so if the modules are thin film, where a round knee, slopes and leaky cells are healthy."""
        if self.array is None or self.array.module.likely_technology == "silicon":
            return None
        source = "" if self.array.module.technology else ", which the ratings rule out (technology)"
        return CannotTell(f"this holds only for crystalline silicon{source}")

    def too_dim(self, trace: Trace) -> CannotTell | None:
        """Say so if the current, or else the irradiance, is too low to judge the curve's shape."""
        if self.array:
            suns = trace.top_amps / self.array.i_sc
        elif self.irradiance is not None:
            suns = self.irradiance / STC_IRRADIANCE
        elif trace.top_amps < _DIM_AMPS:
            return trace.missed_peak() or CannotTell(f"{trace.amps(1.0)} may mean dim light (--irradiance)")
        else:
            return None
        if suns >= DIM_SUNS:
            return None
        return trace.missed_peak() or CannotTell(
            f"the light was {percent(suns)} of full sun, and this needs {percent(DIM_SUNS)}"
        )


def expected_curve(array: ArraySettings, irradiance: float, celsius: float) -> Curve:
    """The datasheet's curve at this irradiance (W/m2) and cell temperature."""
    return array.model().curve(Conditions(irradiance / STC_IRRADIANCE, celsius), points=200)


def expected_diode(array: ArraySettings, suns: float, celsius: float) -> Diode:
    return Diode.of(array.module.fitted(), suns, celsius)


def expected_i_sc(array: ArraySettings, suns: float, celsius: float) -> float:
    return (
        array.strings * suns * (array.module.i_sc + array.module.datasheet.alpha_sc * (celsius - STC_CELSIUS))
    )


def expected_v_oc(array: ArraySettings, suns: float, celsius: float) -> float:
    return array.modules_per_string * float(expected_diode(array, suns, celsius).volts_at(0.0))


def celsius_for(array: ArraySettings, suns: float, v_oc: float) -> float:
    """The temperature at which healthy cells would have this open-circuit voltage."""
    cool, warm = (expected_v_oc(array, suns, celsius) for celsius in (STC_CELSIUS, STC_CELSIUS + _WARMING_K))
    return STC_CELSIUS + _WARMING_K * (cool - v_oc) / (cool - warm)


def likely_conditions(
    array: ArraySettings, context: Context, top_amps: float, v_oc: float | None
) -> tuple[float, float]:
    """Suns and Celsius: as given, or else as the curve's own ends suggest."""
    suns = top_amps / array.i_sc if context.irradiance is None else context.irradiance / STC_IRRADIANCE
    suns = float(np.clip(suns, LEAST_SUNS, MOST_SUNS))
    celsius = context.temperature
    if celsius is None:
        implied = celsius_for(array, suns, v_oc) if v_oc else STC_CELSIUS
        celsius = float(np.clip(implied, COLDEST_CELSIUS, HOTTEST_CELSIUS))
    if context.irradiance is None:
        suns *= array.i_sc / expected_i_sc(array, 1.0, celsius)
    return suns, celsius

"""A curve's fill factor, and the one that the datasheet leads us to expect in the same light and heat."""

from typing import NamedTuple

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import Context, expected_diode, likely_conditions
from controller.diagnosis.curve.trace import Trace
from pvmodel.module import BOLTZMANN_EV_PER_K

_HEALTHY_IDEALITY = 1.35  # healthy silicon cells reach this
_DIODE_SHARES = np.geomspace(0.005, 0.6, 120)


class Shape(NamedTuple):
    """The diode law's terms, as shares of Voc and Isc."""

    thermal: float
    series: float
    leak: float

    @property
    def fill_factor(self) -> float:
        junction = 1 + self.thermal * np.log(_DIODE_SHARES)
        i = (1 - self.leak * junction - _DIODE_SHARES * (1 - self.leak)) / (1 - self.leak * self.series)
        return max(float(((junction - self.series * i) * i).max()), 0.01)

    def loss_against(self, healthy: "Shape") -> float:
        return 1 - self.fill_factor / healthy.fill_factor


class Reference(NamedTuple):
    """What a curve is compared with."""

    healthy: Shape
    roundest: float  # the largest thermal term that healthy cells have
    suns: float | None  # None without a datasheet


# With no datasheet, we can only go by terms beyond those of any healthy crystalline module.
ANY_MODULE = Reference(Shape(thermal=0.085, series=0.2, leak=0.12), roundest=0.1, suns=None)


class FillLoss(NamedTuple):
    """How far a curve's fill factor falls short of the datasheet's in the same light and heat."""

    suns: float
    share: float


def measure_loss(trace: Trace, context: Context) -> FillLoss | None:
    """Take the loss from the points themselves, with no fit. None without a datasheet."""
    if context.array is None:
        return None
    reference = datasheet_reference(trace, context.array, context)
    fill_factor = float((trace.v * trace.i).max()) * trace.top_volts / (trace.v_oc or trace.top_volts)
    return FillLoss(trace.top_amps / context.array.i_sc, 1 - fill_factor / reference.healthy.fill_factor)


def datasheet_reference(trace: Trace, array: ArraySettings, context: Context) -> Reference:
    given_suns, celsius = likely_conditions(array, context, trace.top_amps, trace.v_oc)
    suns = min(trace.top_amps / array.i_sc, 2.0)
    diode, module = expected_diode(array, suns, celsius), array.module.fitted()
    v_oc, i_sc = float(diode.volts_at(0.0)), float(diode.photocurrent)
    healthy = Shape(
        thermal=float(diode.thermal_volts) / v_oc,
        # A low current may come from an open string, and then the others carry their full current.
        series=diode.resistance_series * i_sc * max(given_suns / suns, 1.0) / v_oc,
        leak=v_oc / module.resistance_shunt / i_sc,  # real shunts do not fade with the light
    )
    ideal_volts = module.cells_in_series * BOLTZMANN_EV_PER_K * (celsius + 273.15)
    ideality = _HEALTHY_IDEALITY + 0.25 * max(1 - suns, 0.0)  # recombination grows as the light fades
    return Reference(healthy, max(ideality * ideal_volts / v_oc, 1.15 * healthy.thermal), suns)

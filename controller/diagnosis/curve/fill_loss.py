"""A curve's fill factor, and the one that the datasheet leads us to expect in the same light and heat."""

from typing import NamedTuple

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.context import MOST_SUNS, Context, expected_diode, likely_conditions
from controller.diagnosis.curve.trace import Trace
from pvmodel.module import BOLTZMANN_EV_PER_K, REFERENCE_KELVIN
from pvmodel.translation import STC_CELSIUS

_HEALTHY_IDEALITY = 1.35  # healthy silicon cells reach this
_DIM_IDEALITY = 0.25  # and up to this much more as the light fades, since recombination grows
_KNEE_MARGIN = 1.15  # a knee may always be this many times as wide as the datasheet's
_DIODE_SHARES = np.geomspace(0.005, 0.6, 120)  # of Isc, in the diode: the peak lies among these
_LEAST_FILL_FACTOR = 0.01  # keeps a wild fit from dividing by zero


class Shape(NamedTuple):
    """The diode law's terms, as shares of Voc and Isc."""

    thermal: float
    series: float
    leak: float

    @property
    def fill_factor(self) -> float:
        junction = 1 + self.thermal * np.log(_DIODE_SHARES)
        i = (1 - self.leak * junction - _DIODE_SHARES * (1 - self.leak)) / (1 - self.leak * self.series)
        return max(float(((junction - self.series * i) * i).max()), _LEAST_FILL_FACTOR)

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
    suns = min(trace.top_amps / array.i_sc, MOST_SUNS)
    diode, module = expected_diode(array, suns, celsius), array.module.fitted()
    v_oc, i_sc = float(diode.volts_at(0.0)), float(diode.photocurrent)
    healthy = Shape(
        thermal=float(diode.thermal_volts) / v_oc,
        # A low current may come from an open string, and then the others carry their full current.
        series=diode.resistance_series * i_sc * max(given_suns / suns, 1.0) / v_oc,
        leak=v_oc / module.resistance_shunt / i_sc,  # real shunts do not fade with the light
    )
    ideal_volts = module.cells_in_series * BOLTZMANN_EV_PER_K * (REFERENCE_KELVIN + celsius - STC_CELSIUS)
    ideality = _HEALTHY_IDEALITY + _DIM_IDEALITY * max(1 - suns, 0.0)
    return Reference(healthy, max(ideality * ideal_volts / v_oc, _KNEE_MARGIN * healthy.thermal), suns)

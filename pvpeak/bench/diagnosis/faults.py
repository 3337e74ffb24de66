"""Seeded faults for the diagnosis trials."""

import math
import random
from dataclasses import replace

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.findings import Kind
from pvmodel.array import Conditions
from pvmodel.cell import CellFault
from pvmodel.curve import Curve
from pvmodel.diode import Floats


def plain_shade(rng: random.Random, array: ArraySettings) -> Floats:
    """Each group's share of the light, under one to three shadows. Some of the array is always left lit."""
    while True:
        light = np.ones((array.strings, array.groups))
        for _ in range(rng.randint(1, 3)):
            run = rng.randint(1, max(array.groups // 2, 1))
            first = rng.randint(0, array.groups - run)
            light[: rng.randint(1, array.strings), first : first + run] = rng.uniform(0.1, 0.8)
        if light[0].max() == 1:
            return light


def weak_cell(rng: random.Random, array: ArraySettings) -> CellFault:
    ohms = rng.uniform(15, 55) / array.module.i_sc
    return CellFault(group=rng.randrange(array.groups), light=rng.uniform(0.2, 0.6), shunt_ohms=ohms)


def faulty_curve(
    rng: random.Random, kind: Kind | None, real: ArraySettings, suns: float, celsius: float
) -> Curve:
    """The true curve of a single string with this fault, or with none."""
    array, conditions = real.model(), Conditions(suns, celsius)
    module, ohms = array.module, real.module.v_oc / real.module.i_sc
    match kind:
        case Kind.HOTSPOT_RISK:
            conditions = replace(conditions, cell_faults=(weak_cell(rng, real),))
        case Kind.STEPS:
            conditions = replace(conditions, suns=suns * plain_shade(rng, real))
        case Kind.LOW_CURRENT:
            conditions = replace(conditions, suns=suns * rng.uniform(0.6, 0.85))
        case Kind.LOW_VOLTAGE if array.modules_per_string > 1 and rng.random() < 0.5:
            array = replace(array, modules_per_string=array.modules_per_string - 1)
        case Kind.LOW_VOLTAGE:
            conditions = replace(conditions, shorted_groups=((0, 0),))
        case Kind.SERIES_RESISTANCE:
            module = replace(
                module, resistance_series=module.resistance_series + rng.uniform(0.1, 0.25) * ohms
            )
        case Kind.SHUNT:
            siemens = 1 / module.resistance_shunt + rng.uniform(0.15, 0.4) / ohms
            module = replace(module, resistance_shunt=1 / siemens)
        case Kind.ROUND_KNEE:  # a higher ideality, with Voc and its temperature coefficient kept
            wider = rng.uniform(1.6, 2.2)
            saturation = module.photocurrent * math.pow(
                module.saturation_current / module.photocurrent, 1 / wider
            )
            module = replace(
                module,
                thermal_volts=module.thermal_volts * wider,
                saturation_current=saturation,
                band_gap_ev=module.band_gap_ev / wider,
            )
    return replace(array, module=module).curve(conditions)

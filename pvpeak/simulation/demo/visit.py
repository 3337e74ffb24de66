"""Curve files as from a site visit, for trying `pvpeak report`: most strings healthy, and three not."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.core.settings import ArraySettings
from pvmodel.array import Conditions
from pvmodel.translation import STC_IRRADIANCE
from pvpeak.simulation.demo.plant import SWEEP_POINTS

# The irradiance and temperature at each string's turn.
_READINGS = ((842, 44.0), (851, 44.5), (866, 45.5), (790, 45.0), (873, 46.0), (880, 47.0), (885, 47.5))
_SHADED, _CORRODED, _SHORTED_DIODE = 3, 5, 6
_CORRODED_OHMS_A_MODULE = 0.45


def write_visit(array: ArraySettings, folder: Path) -> None:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for number, (irradiance, celsius) in enumerate(_READINGS, start=1):
        model = array.model()
        suns = np.full(array.groups, rng.normal(1, 0.006) * irradiance / STC_IRRADIANCE)
        if number == _SHADED:
            suns[:2] *= 0.55
        if number == _CORRODED:
            ohms = model.module.resistance_series + _CORRODED_OHMS_A_MODULE
            model = replace(model, module=replace(model.module, resistance_series=ohms))
        shorted = ((0, 0),) if number == _SHORTED_DIODE else ()
        curve = model.curve(Conditions(suns, celsius, shorted_groups=shorted), SWEEP_POINTS)
        points = zip(curve.volts, curve.amps, strict=True)
        rows = "".join(f"{volts:.3f},{amps:.4f},{irradiance},{celsius}\n" for volts, amps in points)
        (folder / f"string-{number}.csv").write_text(f"volts,amps,irradiance,temperature\n{rows}")

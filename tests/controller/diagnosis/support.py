"""Sweeps of the typical module, and shorthand for reading reports."""

from dataclasses import replace

import numpy as np

from controller.core.settings import CoreSettings
from controller.diagnosis.report.analysis import analyze_curve
from pvmodel.array import Conditions
from pvmodel.cell import CellFault
from pvmodel.curve import Curve
from tests.support import make_config

WEAK_CELL = CellFault(light=0.35, shunt_ohms=3.5)
SHAPES = {"round_knee", "series_resistance", "shunt"}


def array_of(modules=1, strings=1):
    return make_config(modules, strings).array


def sweep(array, points=100, noise=0.0005, seed=0, span=(0, 1), module=None, **conditions):
    """`module` changes the fitted module's parameters, and the other keywords are those of Conditions."""
    model = array.model()
    model = replace(model, module=replace(model.module, **module or {}))
    truth = model.curve(Conditions(**conditions))
    volts = np.linspace(*span, points) * truth.volts[-1]
    errors = np.random.default_rng(seed).normal(0, noise, (2, points))
    return Curve.from_points(volts + array.v_oc * errors[0], truth.amps_at(volts) + array.i_sc * errors[1])


def analysis_of(curve, array, irradiance=None, temperature=None, irradiance_change=0.0):
    return analyze_curve(
        curve, array and CoreSettings(array=array), irradiance, temperature, irradiance_change
    )


def curve_report(*arguments):
    return analysis_of(*arguments).to_dict()


def found(report):
    return {finding["kind"] for finding in report["findings"]}


def reasons(report):
    return {entry["kind"]: entry["reason"] for entry in report["not_assessed"]}

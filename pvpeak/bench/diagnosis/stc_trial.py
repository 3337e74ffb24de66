"""How well the power at STC agrees among curves of one module, measured in different light and heat."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from statistics import fmean, median

import numpy as np

from controller.diagnosis.curve.stc import LEAST_IRRADIANCE, MOST_IRRADIANCE_CHANGE, Stc
from controller.diagnosis.report.analysis import Analysis, analyze_curve
from pvmodel.translation import Coefficients, Exposure
from pvpeak.bench.diagnosis.field_data import FieldCurve, field_set, mpert_curves
from pvpeak.results import Column, Mapper, ResultTable

CLOSE = 0.012
COLUMNS = (
    Column("curves", "Curves", 0),
    Column("translated", "Translated %"),
    Column("close", "Within 1.2 %"),
    Column("error_90", "90th percentile %", 2),
    Column("covered", "Covered %"),
    Column("uncertainty", "Stated +/- %"),
)
# Each result, and the power that it should give.
Results = list[tuple[Stc | None, float]]


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    volts, amps = worked_example()
    rows: dict[str, dict[str, float | None]] = {
        "By the equations": {"volts": 31.546, "amps": 8.147},
        "pvpeak": {"volts": volts, "amps": amps},
    }
    columns = (Column("volts", "V", 3), Column("amps", "A", 3))
    point = ResultTable("stc_point", "28 V and 6.6 A at 800 W/m2 and 50 C, at STC", columns, rows)
    if data is None:
        return [point]
    note = (
        "Measured, from 400 W/m2 up. Errors are from each module's median, or where stated from its "
        "own measurement at STC. Covered is the share whose stated uncertainty spans its error."
    )
    return [
        point,
        ResultTable("stc", "Power at STC", COLUMNS, measured(data, mapper, 5 if quick else 1), note),
    ]


def worked_example() -> tuple[float, float]:
    coefficients = Coefficients(0.0045 / 8.87, -0.136 / 37.2, 0.0416, 0.0018, series_ohms=0.32, kappa=0.0016)
    volts, amps = coefficients.to_stc(28.0, 6.6, Exposure(800, 50), v_oc_stc=37.2)
    return float(volts), float(amps)


def measured(data: Path, mapper: Mapper, every: int = 1) -> dict[str, dict[str, float | None]]:
    sandia = [each for each in field_set(data, "sandia-matrix") if each.irradiance >= LEAST_IRRADIANCE][
        ::every
    ]
    nist = _in_steady_light(field_set(data, "nist-day"))[::every]
    results = {
        "sandia-matrix": _against_median(list(mapper(_rated, sandia))),
        "sandia-matrix, temperature from Voc": _against_median(list(mapper(_rated_from_v_oc, sandia))),
        "nist-day, steady light": _against_median(list(mapper(_rated, nist))),
        "mPERT, crystalline": _mpert(data, crystalline=True, against_median=True),
        "mPERT, crystalline, against STC": _mpert(data, crystalline=True),
        "mPERT, thin film, against STC": _mpert(data, crystalline=False),
    }
    return {name: _score(each) for name, each in results.items()}


def _figures(analysis: Analysis) -> Stc | None:
    return analysis.rating.figures if analysis.rating else None


def _rated(each: FieldCurve) -> Stc | None:
    return _figures(analyze_curve(each.curve(), each.settings(), each.irradiance, each.number("temperature")))


def _rated_from_v_oc(each: FieldCurve) -> Stc | None:
    return _figures(analyze_curve(each.curve(), each.settings(), each.irradiance))


def _in_steady_light(day: Sequence[FieldCurve]) -> list[FieldCurve]:
    """The bright curves whose sensor read much the same a minute before and a minute after."""
    return [
        now
        for before, now, after in zip(day, day[1:], day[2:], strict=False)
        if now.irradiance >= LEAST_IRRADIANCE
        and all(
            abs(each.irradiance / now.irradiance - 1) < MOST_IRRADIANCE_CHANGE for each in (before, after)
        )
    ]


def _against_median(ratings: Sequence[Stc | None]) -> Results:
    middle = median([stc.p_mp for stc in ratings if stc] or [0.0])
    return [(stc, middle) for stc in ratings]


def _mpert(data: Path, crystalline: bool, against_median: bool = False) -> Results:
    chosen = (
        each
        for each in mpert_curves(data)
        if each.is_crystalline == crystalline and each.exposure.irradiance >= LEAST_IRRADIANCE
    )
    results: Results = []
    for _, group in groupby(chosen, lambda each: each.module):
        curves = list(group)
        ratings = [_figures(each.analyzed()) for each in curves]
        at_stc = curves[0].settings.array.p_mp
        results += _against_median(ratings) if against_median else [(stc, at_stc) for stc in ratings]
    return results


def _score(results: Results) -> dict[str, float | None]:
    rated = [(abs(stc.p_mp / watts - 1), stc.uncertainty) for stc, watts in results if stc]
    row: dict[str, float | None] = {column.key: None for column in COLUMNS} | {"curves": len(results)}
    if not rated:
        return row
    errors, stated = np.array(rated).T
    return row | {
        "translated": 100 * len(rated) / len(results),
        "close": 100 * fmean(errors <= CLOSE),
        "error_90": 100 * float(np.quantile(errors, 0.9)),
        "covered": 100 * fmean(errors <= stated),
        "uncertainty": 100 * float(np.median(stated)),
    }

"""How well the power at STC agrees among curves of one module, measured in different light and heat."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from statistics import fmean, median

import numpy as np

from controller.core.settings import CoreSettings
from controller.diagnosis.curve.stc import LEAST_IRRADIANCE, MOST_IRRADIANCE_CHANGE, Stc
from controller.diagnosis.report.analysis import analyze_curve
from pvmodel.curve import Curve
from pvmodel.diode import Diode
from pvmodel.module import Datasheet, fit_module
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE, Coefficients, Exposure
from pvpeak.bench.diagnosis.field_data import FieldCurve, Row, field_set, read_rows
from pvpeak.results import Column, Mapper, ResultTable

CLOSE = 0.012
CRYSTALLINE = ("mSi", "xSi", "HIT")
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
        "Worked by hand": {"volts": 31.546, "amps": 8.147},
        "pvpeak": {"volts": volts, "amps": amps},
    }
    columns = (Column("volts", "V", 3), Column("amps", "A", 3))
    point = ResultTable("stc_point", "28 V and 6.6 A at 800 W/m2 and 50 C, at STC", columns, rows)
    if data is None:
        return [point]
    note = (
        "Measured, from 400 W/m2 up. Errors are from the median of the set, or for mPERT from each module's "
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
        "mPERT, crystalline": _mpert(data, crystalline=True),
        "mPERT, thin film": _mpert(data, crystalline=False),
    }
    return {name: _score(each) for name, each in results.items()}


def _rated(each: FieldCurve) -> Stc | None:
    rating = each.analyzed().rating
    return rating.figures if rating else None


def _rated_from_v_oc(each: FieldCurve) -> Stc | None:
    rating = analyze_curve(each.curve(), each.settings(), each.irradiance).rating
    return rating.figures if rating else None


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


def _mpert(data: Path, crystalline: bool) -> Results:
    """The table has only key points. Its row at STC is the datasheet, and the others are made into curves."""
    results: Results = []
    for name, group in groupby(read_rows(data / "field" / "mpert-key-points.csv"), lambda row: row["module"]):
        if name.startswith(CRYSTALLINE) != crystalline:
            continue
        rows = {Exposure(float(row["irradiance"]), float(row["temperature"])): row for row in group}
        at_stc = rows.pop(Exposure(STC_IRRADIANCE, STC_CELSIUS))
        module = _sheet(at_stc)._asdict() | {"cells_in_series": int(at_stc["cells_in_series"])}
        settings = CoreSettings.model_validate({"array": {"module": module}})
        for exposure, row in rows.items():
            if exposure.irradiance >= LEAST_IRRADIANCE:
                rating = analyze_curve(_curve_through(row), settings, *exposure).rating
                results.append((rating.figures if rating else None, settings.array.p_mp))
    return results


def _sheet(row: Row) -> Datasheet:
    v_oc, i_sc, v_mp, i_mp = (float(row[key]) for key in ("v_oc", "i_sc", "v_mp", "i_mp"))
    alpha, beta = float(row["alpha_pct"]) / 100, float(row["beta_pct"]) / 100
    return Datasheet(v_oc, i_sc, v_mp, i_mp, alpha * i_sc, beta * v_oc)


def _curve_through(row: Row) -> Curve:
    """A single-diode curve with this row's key points."""
    diode = Diode.of(fit_module(_sheet(row), int(row["cells_in_series"]), 0), 1.0, STC_CELSIUS)
    volts = np.linspace(0, float(row["v_oc"]), 100)
    return Curve(volts, diode.amps_at(volts))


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

"""Findings on measured modules that are healthy, cracked or aged, and how well a verdict repeats."""

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np

from controller.diagnosis.curve.findings import ADVICE, Kind
from controller.diagnosis.report.analysis import analyze_curve
from drivers.mock.load import NOISE
from pvmodel.curve import Curve
from pvpeak.bench.diagnosis.field_data import FieldCurve, field_set, is_unshaded, mpert_curves
from pvpeak.results import Column, Mapper, ResultTable

Row = dict[str, float | None]

LARGE_LOSS_PERCENT, SMALL_LOSS_PERCENT = 10.0, 3.0
_SMALL_SET = 40  # is never sampled
_COUNTS = (Column("curves", "Curves", 0), Column("count", "Of which", 0), Column("percent", "%"))


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    if data is None:
        return []
    every = 10 if quick else 1
    columns = (Column("curves", "Curves", 0), *(Column(name, name) for name in REPEATS))
    note = (
        "Measured curves with their settings, thinned, interpolated or given more noise. "
        "Each figure is the percentage that keep exactly the same findings."
    )
    return [
        ResultTable("field_findings", "Findings on measured modules", _COUNTS, tallies(data, mapper, every)),
        ResultTable("field_repeats", "The same verdict again", columns, repeats(data, mapper, every), note),
    ]


def tallies(data: Path, mapper: Mapper, every: int = 1) -> dict[str, Row]:
    def found(judge: Callable[[FieldCurve], set[Kind]], curves: Sequence[FieldCurve]) -> list[set[Kind]]:
        return list(mapper(judge, curves[::every] if len(curves) > _SMALL_SET else curves))

    nist = [each for each in field_set(data, "nist-day") if is_unshaded(each)]
    sandia, cracked = field_set(data, "sandia-matrix"), field_set(data, "ucf-cracks")
    strings = [each for each in field_set(data, "inverter-strings") if "flagged" not in each.path.name]
    mpert = [each.analyzed().diagnosis.findings for each in mpert_curves(data)[::every]]
    outcomes: dict[str, Iterable[object]] = {
        "No settings: any finding, nist-day": found(_without_settings, nist),
        "No settings: any finding, sandia-matrix": found(_without_settings, sandia),
        "No settings: hotspot risk, unflagged inverter-strings": (
            Kind.HOTSPOT_RISK in kinds for kinds in found(_without_settings, strings)
        ),
        "Any finding, sandia-matrix": found(_with_settings, sandia),
        "Any finding, fhnw-lab": found(_with_settings, field_set(data, "fhnw-lab")),
        "Low current or voltage, mPERT": (
            each.keys() & {Kind.LOW_CURRENT, Kind.LOW_VOLTAGE} for each in mpert
        ),
        "Any finding, ucf-cracks that lost over 10 %": found(
            _with_settings, [each for each in cracked if _loss_percent(each) > LARGE_LOSS_PERCENT]
        ),
        "Any finding, ucf-cracks that lost under 3 %": found(
            _with_settings, [each for each in cracked if _loss_percent(each) < SMALL_LOSS_PERCENT]
        ),
        "Resistance among the causes, ucf-aged": map(
            _names_resistance, found(_with_settings, field_set(data, "ucf-aged"))
        ),
    }
    return {name: tally([bool(each) for each in outcome]) for name, outcome in outcomes.items()}


def tally(outcomes: Sequence[bool]) -> Row:
    percent = 100 * fmean(outcomes) if outcomes else None
    return {"curves": len(outcomes), "count": sum(outcomes), "percent": percent}


def _loss_percent(cracked: FieldCurve) -> float:
    """NaN for the dimmer flashes, which have no figure."""
    loss = cracked.number("loss_percent_ours")
    return math.nan if loss is None else loss


def _names_resistance(kinds: set[Kind]) -> bool:
    return any(kind is Kind.SERIES_RESISTANCE or "resistance" in ADVICE[kind].causes for kind in kinds)


def _without_settings(each: FieldCurve) -> set[Kind]:
    return set(analyze_curve(each.curve(), None).diagnosis.findings)


def _with_settings(each: FieldCurve) -> set[Kind]:
    return set(each.diagnosed().findings)


def repeats(data: Path, mapper: Mapper, every: int = 1) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for name in ("sandia-matrix", "ucf-cracks", "ucf-aged"):
        same = list(mapper(_keeps_its_findings, field_set(data, name)[::every]))
        rows[name] = {"curves": len(same)} | {how: 100 * fmean(each[how] for each in same) for how in REPEATS}
    return rows


def _keeps_its_findings(each: FieldCurve) -> dict[str, bool]:
    curve, rng = each.curve(), np.random.default_rng(zlib.crc32(each.path.name.encode()))
    kinds = each.diagnosed(curve).findings.keys()
    return {
        how: each.diagnosed(repeat(curve, rng)).findings.keys() == kinds for how, repeat in REPEATS.items()
    }


def _noisier(curve: Curve, rng: np.random.Generator) -> Curve:
    volts, amps = (axis + rng.normal(0, NOISE * axis.max(), len(axis)) for axis in (curve.volts, curve.amps))
    return Curve.from_points(volts, amps)


def _thinned(curve: Curve, rng: np.random.Generator) -> Curve:
    kept = np.unique([*range(0, len(curve), 2), len(curve) - 1])
    return Curve(curve.volts[kept], curve.amps[kept])


def _interpolated(points: int) -> Callable[[Curve, np.random.Generator], Curve]:
    def interpolate(curve: Curve, rng: np.random.Generator) -> Curve:
        volts = np.linspace(curve.volts[0], curve.volts[-1], points)
        return _noisier(Curve(volts, curve.amps_at(volts)), rng)

    return interpolate


REPEATS = {
    "Fresh noise": _noisier,
    "Half the points": _thinned,
    "50 points": _interpolated(50),
    "200 points": _interpolated(200),
}

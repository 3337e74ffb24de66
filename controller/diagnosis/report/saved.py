"""Reports on a saved file, which holds either sweeps or a recording of an array at work."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.core.settings import CoreSettings
from controller.core.short_circuit.recording import classify_recording
from controller.diagnosis.report.analysis import Analysis, Report, analyze_curve
from controller.diagnosis.report.ranges import IRRADIANCE_RANGE, TEMPERATURE_RANGE
from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.files.curves import LabelledCurve, read_curves
from pvmodel.files.hints import ReadHints
from pvmodel.files.layout import like_largest, open_tables
from pvmodel.files.pairing import named_pairs
from pvmodel.files.recording import read_recording
from pvmodel.files.sweeps import says_which_curve
from pvmodel.files.times import time_columns

# Telling a sweep from a recording.
_FEWEST_TO_JUDGE = 10  # points; fewer are taken for a sweep
_WORKING = 0.1  # of the peak power: points with less are left out, since sweeps dwell at their ends
_BINS, _BUSIEST_BINS, _LINGERING_SHARE = 20, 3, 0.85  # a recording has this share of its voltages in so few
_MOST_JUMP = 0.08  # of the highest current, typically, between a sweep's neighbouring voltages


@dataclass(frozen=True)
class Given:
    """What the user states for every file. It overrides the conditions that a file states."""

    settings: CoreSettings | None = None
    irradiance: float | None = None
    temperature: float | None = None


def file_reports(
    path: Path, hints: ReadHints, given: Given, recording: bool | None = None
) -> Iterator[tuple[Report, Analysis | None]]:
    """Each report, with its analysis if it is of a curve. With `recording` None, the points say which."""
    curves = [] if recording else read_curves(path, hints)
    channels, array = {}, given.settings.array if given.settings else None
    if recording or (recording is None and _is_mostly_held(curves)):
        channels = _timed_channels(path, hints) or ({"": hints} if recording else {})
    for label, chosen in channels.items():
        verdict = classify_recording(*read_recording(path, chosen), array)
        yield {"file": str(path), "label": label, **verdict}, None
    for each in [] if channels else curves:
        analysis = analyze_saved(each, given)
        yield {"file": str(path), "label": each.label, **analysis.to_dict()}, analysis


def analyze_saved(saved: LabelledCurve, given: Given) -> Analysis:
    """Analyze a file's curve, under the conditions that are given or else those that the file states."""
    irradiance, temperature, from_file = given.irradiance, given.temperature, []
    if irradiance is None and _is_within(saved.irradiance, IRRADIANCE_RANGE):
        irradiance = saved.irradiance
        from_file.append(f"{irradiance:.0f} W/m2")
    if temperature is None and _is_within(saved.temperature, TEMPERATURE_RANGE):
        temperature = saved.temperature
        from_file.append(f"{temperature:.1f} C")
    notes = [f"Conditions taken from the file: {' and '.join(from_file)}."] if from_file else []
    analysis = analyze_curve(
        saved.curve, given.settings, irradiance, temperature, saved.irradiance_change or 0.0
    )
    return analysis.with_notes(*saved.notes, *notes)


def _is_within(value: float | None, span: tuple[int, int]) -> bool:
    return value is not None and span[0] <= value <= span[1]


def _is_mostly_held(curves: list[LabelledCurve]) -> bool:
    """Are under half of the points part of a sweep?"""
    swept = sum(len(each.curve) for each in curves if _is_swept(each.curve))
    return 2 * swept < sum(len(each.curve) for each in curves)


def _is_swept(curve: Curve) -> bool:
    """Do the points pass through their voltages, with one current at each? An array at work lingers."""
    working = curve.watts > _WORKING * max(curve.peak_watts, 0.0)
    volts, amps = curve.volts[working], curve.amps[working]
    if len(curve) < _FEWEST_TO_JUDGE or len(volts) < 3:
        return True
    counts, _ = np.histogram(volts, bins=_BINS, range=(0, volts.max()))
    lingers = np.sort(counts)[-_BUSIEST_BINS:].sum() > _LINGERING_SHARE * len(volts)
    return bool(not lingers and np.median(np.abs(np.diff(amps))) < _MOST_JUMP * amps.max())


def _timed_channels(path: Path, hints: ReadHints) -> dict[str, ReadHints]:
    """Hints that pick each pair of voltage and current, by label. Empty unless it is a time series."""
    try:
        with open_tables(path) as tables:
            table = like_largest(tables)[0]
            if hints.curve_column or any(map(says_which_curve, table.columns)):
                return {}
            time_columns(table)
            pairs = [pair for pair in named_pairs(table, hints) if not pair.amps.holds_lists]
    except InputError:
        return {}
    if len(pairs) == 1:
        return {"": hints}
    return {
        pair.amps.name: replace(hints, volts_column=str(pair.volts.number), amps_column=str(pair.amps.number))
        for pair in pairs
    }

"""Curve files: ours, and those of other people's instruments."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.choice import find_pairs
from pvmodel.files.conditions import in_columns, in_remarks, typical
from pvmodel.files.headings import standing
from pvmodel.files.hints import NO_HINTS, ReadHints
from pvmodel.files.labelled import LabelledCurve, distinctly_labelled, worth_keeping
from pvmodel.files.layout import open_tables
from pvmodel.files.pairing import Pair
from pvmodel.files.points import tidied, unread_rows
from pvmodel.files.reshape import reshaped, unpacked
from pvmodel.files.sweeps import split_sweeps
from pvmodel.files.table import Table, printable
from pvmodel.files.units import pair_numbers
from pvmodel.files.vocabulary import Standing

__all__ = ["LabelledCurve", "ReadHints", "read_curve", "read_curves", "write_curve"]

MAX_CURVES = 20_000

# Stricter than for a heading, since a title may name a "model", say "measured at STC", or be a setting.
_TITLED_AS_CALCULATED = re.compile(
    r"(?i)[^:=]*\b(simulated|calculated|translated|corrected|fitted)\b[^:=]*"
).fullmatch

_log = logging.getLogger(__name__)


def read_curves(path: Path, hints: ReadHints = NO_HINTS) -> list[LabelledCurve]:
    """Every curve in the file, of which there is at least one, in volts and generated amps."""
    with open_tables(path) as as_written:
        left_out: list[str] = []
        tables = [reshaped(table) for table in as_written]
        pairs = find_pairs(tables, hints, left_out)
        found = list(islice(_curves(pairs, hints, left_out), MAX_CURVES + 1))
        if len(found) > MAX_CURVES:
            raise InputError(f"holds more than the limit of {MAX_CURVES} curves")
        stated = in_remarks(tables, [table for table in tables if table not in pairs], hints.decimal)
        for condition, (figures, *_) in stated.items():
            found = _with_condition(found, condition, figures, shared=len(pairs) == 1)
        kept = worth_keeping(found, left_out)
    notes = tuple(f"Left out part of the file: {why.rstrip('.')}." for why in left_out[:5])
    kept[0] = replace(kept[0], notes=kept[0].notes + notes)
    return distinctly_labelled(kept)


def read_curve(path: Path, hints: ReadHints = NO_HINTS) -> Curve:
    """The file's first curve. What was assumed or left out goes to the log."""
    first, *others = read_curves(path, hints)
    if others:
        _log.warning("%s: Using the first of its %d curves, %s.", path, len(others) + 1, first.label)
    for note in first.notes:
        _log.warning("%s: %s", path, note)
    return first.curve


def write_curve(path: Path, curve: Curve) -> None:
    """Writes CSV with every figure, so that the file reads back as the same points."""
    points = zip(curve.volts.tolist(), curve.amps.tolist(), strict=True)
    path.write_text("volts,amps\n" + "".join(f"{volts!r},{amps!r}\n" for volts, amps in points), "utf-8")


def _curves(found: dict[Table, list[Pair]], hints: ReadHints, left_out: list[str]) -> Iterator[LabelledCurve]:
    """Each sweep in each pair of columns, labelled by whatever tells it from the others."""
    tables_on_sheet = Counter(table.sheet for table in found)
    for table, pairs in found.items():
        sheet = table.sheet if len(tables_on_sheet) > 1 else ""
        title = table.title if tables_on_sheet[table.sheet] > 1 else ""
        conditions = in_columns(table, hints.decimal)
        for number, pair in enumerate(pairs):
            heading = (pair.amps.group or pair.amps.name) if len(pairs) > 1 else ""
            # Curves side by side may each have their own columns of conditions.
            own = {name: each[number if len(each) == len(pairs) else 0] for name, each in conditions.items()}
            label = f"{sheet} {title} {heading}"
            if pair.volts.holds_lists and pair.amps.holds_lists:
                for at, row, row_pair in unpacked(table, pair, left_out):
                    of_row = {name: np.repeat(figures[at], len(row.lines)) for name, figures in own.items()}
                    row_hints = replace(hints, curve_column=None)
                    yield from _sweeps(row, row_pair, row_hints, f"{label} {row.title}", of_row)
            else:
                yield from _sweeps(table, pair, hints, label, own)


def _sweeps(
    table: Table, pair: Pair, hints: ReadHints, label: str, conditions: dict[str, Floats]
) -> Iterator[LabelledCurve]:
    """The curves in two columns of numbers. Each of `conditions` has a figure for each row."""
    volts, amps, on_units = pair_numbers(table, pair, hints)
    on_rows = unread_rows(table, pair, volts, amps)
    for own_label, rows in split_sweeps(table, volts, amps, hints, pair):
        curve, on_points = tidied(volts[rows], amps[rows])
        name = printable(f"{label} {own_label}", 80)
        notes, on_rows = [*on_units, *on_rows, *on_points], []
        if mark := _mark_of_calculation(pair.amps.heading, name, table.title):
            notes.append(f'Going by "{printable(mark)}", this curve was calculated, not measured.')
        each = LabelledCurve(name, curve, tuple(notes), per_area=pair.amps.meaning.per_area)
        stated: dict[str, Any] = {key: typical(figures[rows]) for key, figures in conditions.items()}
        yield replace(each, calculated=True) if mark else replace(each, **stated)


def _mark_of_calculation(heading: str, label: str, title: str) -> str | None:
    """The first of these that calls the curve a fit, a model or a translation."""
    for text in (heading, label):
        if standing(text) is Standing.CALCULATED:
            return text
    return title if _TITLED_AS_CALCULATED(title) else None


def _with_condition(
    curves: list[LabelledCurve], condition: str, figures: Floats, *, shared: bool
) -> list[LabelledCurve]:
    """Gives out a condition that the file states once for each measured curve, or once for all."""
    measured = sum(not each.calculated for each in curves)
    if len(figures) != measured and not (np.ptp(figures) == 0 and (shared or measured == 1)):
        return curves
    given = iter(np.resize(figures, (measured, 1)))
    stated: list[Any] = [None if each.calculated else typical(next(given)) for each in curves]
    return [
        each if getattr(each, condition) is not None else replace(each, **{condition: figure})
        for each, figure in zip(curves, stated, strict=True)
    ]

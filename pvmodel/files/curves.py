"""Curve files: ours, and those of other people's instruments."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.cells import is_missing
from pvmodel.files.conditions import in_columns, in_remarks, typical
from pvmodel.files.headings import Standing, standing, words
from pvmodel.files.hints import NO_HINTS, ReadHints
from pvmodel.files.layout import like_largest, open_tables
from pvmodel.files.pairing import Pair, guessed_pairs, named_pairs
from pvmodel.files.reshape import reshaped, unpacked
from pvmodel.files.shape import FEWEST_POINTS, upright
from pvmodel.files.sweeps import UNUSED_SHARE, Rows, split_sweeps
from pvmodel.files.table import Table, printable
from pvmodel.files.units import pair_numbers

__all__ = ["LabelledCurve", "ReadHints", "read_curve", "read_curves", "write_curve"]

MAX_CURVES = 20_000
MIN_POINTS = 3

# Stricter than for a heading, since a title may name a "model", say "measured at STC", or be a setting.
_TITLED_AS_CALCULATED = re.compile(
    r"(?i)[^:=]*\b(simulated|calculated|translated|corrected|fitted)\b[^:=]*"
).fullmatch

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LabelledCurve:
    label: str  # tells the curves of one file apart; empty for an only curve
    curve: Curve
    notes: tuple[str, ...] = ()  # what the reader assumed or left out, fit to show
    irradiance: float | None = None  # W/m2, if the file states it
    temperature: float | None = None  # of the module or its cells in C, if the file states it
    per_area: str = ""  # such as "cm2", if the amps are a current density
    calculated: bool = False  # the file marks it as a fit, a model or a translation to STC


def read_curves(path: Path, hints: ReadHints = NO_HINTS) -> list[LabelledCurve]:
    """Every curve in the file, of which there is at least one, in volts and generated amps."""
    with open_tables(path) as as_written:
        left_out: list[str] = []
        tables = [reshaped(table) for table in as_written]
        pairs = _find_pairs(tables, hints, left_out)
        found = list(islice(_curves(pairs, hints, left_out), MAX_CURVES + 1))
        if len(found) > MAX_CURVES:
            raise InputError(f"holds more than the limit of {MAX_CURVES} curves")
        stated = in_remarks(tables, [table for table in tables if table not in pairs], hints.decimal)
        for condition, (figures, *_) in stated.items():
            found = _with_condition(found, condition, figures, shared=len(pairs) == 1)
        kept = _worth_keeping(found, left_out)
    notes = tuple(f"Left out part of the file: {why.rstrip('.')}." for why in left_out[:5])
    kept[0] = replace(kept[0], notes=kept[0].notes + notes)
    return _distinctly_labelled(kept)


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


def _find_pairs(tables: list[Table], hints: ReadHints, left_out: list[str]) -> dict[Table, list[Pair]]:
    """Each table's pairs: by headings in any table, or by shape and hints in the main one and its repeats."""
    main = like_largest(tables)
    largest = max(main, key=lambda table: table.size)
    hinted = bool(hints.volts_column or hints.amps_column)
    found: dict[Table, list[Pair]] = {}
    problems: dict[Table, InputError] = {}
    long = [table for table in tables if table is largest or _could_hold_a_curve(table)]
    for choose, among in ((named_pairs, main if hinted else long), (guessed_pairs, main)):
        for table in among:
            try:
                if table not in problems and (pairs := choose(table, hints)):
                    found[table] = pairs
            except InputError as problem:
                problems[table] = problem
        if any(len(table.lines) >= FEWEST_POINTS or 4 * table.size > largest.size for table in found):
            break
    if not found or (largest in problems and all(len(table.lines) < FEWEST_POINTS for table in found)):
        raise problems[largest]
    for table in tables:
        if table not in found and len(table.lines) >= FEWEST_POINTS and 4 * table.size > largest.size:
            why = problems.get(table, "no columns are headed as a voltage and a current")
            left_out.append(f"in the table at {table.place}, {why}")
    return {table: found[table] for table in tables if table in found}


def _could_hold_a_curve(table: Table) -> bool:
    return len(table.lines) >= MIN_POINTS or any(column.holds_lists for column in table.columns)


def _curves(found: dict[Table, list[Pair]], hints: ReadHints, left_out: list[str]) -> Iterator[LabelledCurve]:
    tables_on_sheet = Counter(table.sheet for table in found)
    for table, pairs in found.items():
        place = [table.sheet * (len(tables_on_sheet) > 1), table.title * (tables_on_sheet[table.sheet] > 1)]
        conditions = in_columns(table, hints.decimal)
        for number, pair in enumerate(pairs):
            label = [*place, (pair.amps.group or pair.amps.name) * (len(pairs) > 1)]
            # Curves side by side may each have their own columns of conditions.
            own = {name: each[number if len(each) == len(pairs) else 0] for name, each in conditions.items()}
            for each, rows in _of_pair(table, pair, hints, label, left_out):
                stated: dict[str, Any] = {name: typical(figures[rows]) for name, figures in own.items()}
                yield each if each.calculated else replace(each, **stated)


def _of_pair(
    table: Table, pair: Pair, hints: ReadHints, label: list[str], left_out: list[str]
) -> Iterator[tuple[LabelledCurve, Rows]]:
    """Each curve in two columns, and the table's rows that it came from."""
    if pair.volts.holds_lists and pair.amps.holds_lists:
        for at, row in enumerate(unpacked(table, pair)):
            if isinstance(row, InputError):
                left_out.append(str(row))
                continue
            for each, _ in _sweeps(*row, replace(hints, curve_column=None), [*label, row[0].title]):
                yield each, np.array([at])
    else:
        yield from _sweeps(table, pair, hints, label)


def _sweeps(
    table: Table, pair: Pair, hints: ReadHints, label: list[str]
) -> Iterator[tuple[LabelledCurve, Rows]]:
    volts, amps, notes = pair_numbers(table, pair, hints)
    unread = _unread_rows(table, pair, volts, amps)
    for own_label, rows in split_sweeps(table, volts, amps, hints, pair):
        curve, changes = _tidied(volts[rows], amps[rows])
        name = printable(" ".join([*label, own_label]), 80)
        mark = next((t for t in (pair.amps.heading, name) if standing(t) is Standing.CALCULATED), "")
        if mark := mark or table.title * bool(_TITLED_AS_CALCULATED(table.title)):
            changes.append(f'Going by "{printable(mark)}", this curve was calculated, not measured.')
        each = LabelledCurve(name, curve, (*notes, *unread, *changes), per_area=pair.amps.meaning.per_area)
        yield replace(each, calculated=bool(mark)), rows
        unread = []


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


def _worth_keeping(found: list[LabelledCurve], left_out: list[str]) -> list[LabelledCurve]:
    """Leaves out summaries of three or four points, unused inputs and dark scans, unless that is all."""
    longest = max((len(each.curve) for each in found), default=0)
    if longest < MIN_POINTS:
        why = left_out[0] if left_out else f"it has {longest}"
        raise InputError(f"a curve needs at least {MIN_POINTS} points, but {why}")
    small = UNUSED_SHARE * np.max([_reach(each) for each in found if len(each.curve) >= MIN_POINTS], axis=0)
    reasons: dict[str, Callable[[LabelledCurve], Any]] = {
        "had too few points": lambda each: len(each.curve) < min(longest, FEWEST_POINTS),
        "stayed at 0 V and 0 A": lambda each: (_reach(each) < small).all(),
        "were taken in the dark": lambda each: "dark" in words(each.label),
    }
    for why, applies in reasons.items():
        names = [each.label or "unnamed" for each in found if applies(each)]
        if 0 < len(names) < len(found):
            left_out.append(f"{len(names)} of the sweeps {why} ({printable(', '.join(names), 80)})")
            found = [each for each in found if not applies(each)]
    return found


def _reach(each: LabelledCurve) -> Floats:
    return np.asarray(np.abs([each.curve.volts, each.curve.amps]).max(axis=1))


def _unread_rows(table: Table, pair: Pair, volts: Floats, amps: Floats) -> list[str]:
    """A note on rows that lack a number, other than the blanks beneath a short curve."""
    known = np.isfinite(volts) & np.isfinite(amps)
    if known.all():
        return []
    cells = zip(known.tolist(), pair.volts.cells(), pair.amps.cells(), strict=True)
    bad = [row for row, (good, *given) in enumerate(cells) if not good and not all(map(is_missing, given))]
    if not bad:
        return []
    where = f"{'row' if table.sheet else 'line'} {table.lines[bad[0]]}"
    if len(bad) == 1:
        return [f"Left out {where}, which lacks a number."]
    return [f"Left out {len(bad)} rows that lack a number, the first at {where}."]


def _tidied(volts: Floats, amps: Floats) -> tuple[Curve, list[str]]:
    notes = []
    volts_sign, amps_sign = upright(volts, amps)
    if volts_sign < 0:
        notes.append("Reversed the sign of the voltage.")
    if amps_sign < 0:
        notes.append("Reversed the sign of the current, so that generated current is positive.")
    volts, amps = volts * volts_sign + 0.0, amps * amps_sign + 0.0
    live = _without_idle_ends(volts, amps)
    if idle := len(volts) - len(volts[live]):
        notes.append(f"Left out {idle} idle samples near 0 V and 0 A, from before or after the sweep.")
    return Curve.from_points(volts[live], amps[live]), notes


def _without_idle_ends(volts: Floats, amps: Floats) -> slice:
    """The rows between those at 0 V and 0 A, which are padding or from before the array was connected."""
    shorted = np.abs(volts) <= 0.05 * volts.max()
    plateau = amps[~shorted & (volts < 0.5 * volts.max())]
    lit_amps = float(np.median(plateau)) if plateau.size else 0.0
    if lit_amps <= 3 * np.median(np.abs(np.diff(amps, prepend=amps[0]))):  # too dim to tell
        return slice(None)
    idle = shorted & (np.abs(amps) < 0.25 * lit_amps)
    live = np.flatnonzero(~shorted | (amps > 0.85 * lit_amps))  # past the switch's transient too
    return slice(live[0] if idle[0] else None, live[-1] + 1 if idle[-1] else None)


def _distinctly_labelled(curves: list[LabelledCurve]) -> list[LabelledCurve]:
    if len(curves) == 1:
        return [replace(curves[0], label="")]
    uses = Counter(each.label for each in curves)
    return [
        each
        if uses[each.label] == 1 and each.label and not each.label.isdecimal()
        else replace(each, label=f"curve {each.label if uses[each.label] == 1 and each.label else number}")
        for number, each in enumerate(curves, 1)
    ]

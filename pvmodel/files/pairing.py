"""Chooses the columns of voltage and current: by the user's hints, by their headings, or by shape."""

import re
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.headings import Quantity, Standing
from pvmodel.files.hints import ReadHints
from pvmodel.files.shape import FEWEST_POINTS, first_is_voltage, unit_curve
from pvmodel.files.table import Column, Table

_MOST_GUESSED_COLUMNS = 12
# With no unit given, larger figures are more likely thousandths.
_LIKELY_TOP = {Quantity.VOLTS: 2000.0, Quantity.AMPS: 100.0}
_STATED_UNIT = re.compile(
    r"(?:\b(?:unit|einheit|unidad|in\b|en\b).{0,20}|[(\[])\bm([av])\b[)\]]?", re.IGNORECASE
)
_MILLI = re.compile(r"\bm[av]\b|_m[av]|milli", re.IGNORECASE)


@dataclass(frozen=True)
class Pair:
    volts: Column
    amps: Column
    notes: tuple[str, ...] = ()


def named_pairs(table: Table, hints: ReadHints) -> list[Pair]:
    """The pairs that hints and headings name. Empty if they leave a voltage or a current unnamed."""
    volts = _chosen(table, hints.volts_column)
    amps = _chosen(table, hints.amps_column)
    volts, amps = volts or _headed(table, Quantity.VOLTS, amps), amps or _headed(table, Quantity.AMPS, volts)
    if not volts or not amps:
        return []
    if volts == amps:
        raise InputError(f"{volts[0]} cannot be both the voltage and the current. {table.listing()}")
    if hints.volts_column or hints.amps_column:
        volts, amps = _same_tag(volts, amps), _same_tag(amps, volts)
    pairs = _match(volts, amps)
    if not pairs:
        raise unclear(table, "cannot tell which voltage goes with which current")
    rivals = [
        str(column)
        for column in table.columns
        if column.meaning.quantity in _LIKELY_TOP and column.meaning.standing is Standing.DERIVED
        if column not in volts + amps and column.holds_numbers
    ]
    notes = (f"Read {volts[0]} and {amps[0]}, and not {', '.join(rivals[:4])}.",) if rivals else ()
    return [Pair(*pair, notes) for pair in pairs]


def guessed_pairs(table: Table, hints: ReadHints) -> list[Pair]:
    """The columns that have the shape of a curve, where the headings do not name both."""
    volts = _chosen(table, hints.volts_column) or _headed(table, Quantity.VOLTS, [])
    amps = _chosen(table, hints.amps_column) or _headed(table, Quantity.AMPS, [])
    numeric = [column for column in table.columns if column.holds_numbers]
    unnamed = [c for c in numeric if c.meaning.quantity is None and c not in volts + amps]
    if len(unnamed) > 2 or volts or amps:
        unnamed = [column for column in unnamed if not column.counts_rows]
    likely = _by_shape(table, hints, (volts + amps + unnamed)[:_MOST_GUESSED_COLUMNS])
    found = likely
    if len(volts) == 1 and not amps:
        values = table.numbers(volts[0], hints.decimal)
        found = [(volts[0], c) for c in unnamed if unit_curve(values, table.numbers(c, hints.decimal))]
    fitting = [pair for pair in found if (not amps or pair[1] in amps) and pair[0] not in amps]
    hidden_unit = _MILLI.search(table.title) and not (hints.volts_scale or hints.amps_scale)
    if not fitting or len(volts) > 1 or hidden_unit or (len(fitting) > 1 and not table.headings):
        raise unclear(table, "cannot tell which columns are the voltage and the current", *likely)
    return [Pair(v, i, (f"Took {v} as volts and {i} as amps, by the curve's shape.",)) for v, i in fitting]


def unclear(table: Table, problem: str, likely: tuple[Column, Column] | None = None) -> InputError:
    advice = "Choose with --volts-column and --amps-column, by heading or number"
    if likely:
        advice = f"By their shape, try --volts-column {likely[0].number} --amps-column {likely[1].number}"
    return InputError(
        f"{problem}. {table.listing()} {advice}, and give --volts-scale or --amps-scale if they are not "
        "in volts and amps. Or head the two columns volts and amps."
    )


def pair_numbers(table: Table, pair: Pair, hints: ReadHints) -> tuple[Floats, Floats, list[str]]:
    """Volts and amps for each row, and notes on their units."""
    notes = list(pair.notes)
    volts = _in_units(table, pair.volts, Quantity.VOLTS, hints, notes)
    return volts, _in_units(table, pair.amps, Quantity.AMPS, hints, notes), notes


def _in_units(table: Table, column: Column, quantity: Quantity, hints: ReadHints, notes: list[str]) -> Floats:
    unit = quantity.name.lower()
    is_volts = quantity is Quantity.VOLTS
    scale, chosen = (
        (hints.volts_scale, hints.volts_column) if is_volts else (hints.amps_scale, hints.amps_column)
    )
    values, meaning = table.numbers(column, hints.decimal, scale), column.meaning
    if scale:
        return values
    remedy = f"--{unit}-scale gives the {unit} for each unit in the file"
    if meaning.foreign_unit and not chosen:
        raise InputError(f"{column} is not in {unit}; {remedy}")
    if meaning.foreign_unit or (meaning.scale and meaning.quantity is not quantity):
        notes.append(f"Read {column} as {unit}; if a probe or shunt scales it, {remedy}.")
    if meaning.per_area:
        notes.append(f"{column} is a current density, so amps and watts are for 1 {meaning.per_area}.")
    sizes = np.abs(values[np.isfinite(values)])
    stated = _STATED_UNIT.search(table.preamble)
    if meaning.scale is None and stated and stated[1].lower() == unit[0]:
        raise InputError(
            f"{column} has no unit, but the preamble says {stated[0]!r}; {remedy}, such as 0.001"
        )
    top = float(np.quantile(sizes, 0.8)) if sizes.size else 0.0  # a sweep may end far past open circuit
    if meaning.scale is None and top > _LIKELY_TOP[quantity]:
        raise InputError(
            f"{column} has no unit and reaches {top:g}, which is a lot of {unit}; "
            f"give --{unit}-scale 0.001 if it is in milli{unit}, or --{unit}-scale 1 if not"
        )
    return values


def _chosen(table: Table, wanted: str | None) -> list[Column]:
    if wanted is None:
        return []
    column = table.find(wanted)
    if not column.holds_numbers and not column.holds_lists:
        raise InputError(f"{column} holds no numbers. {table.listing()}")
    return [column]


def _headed(table: Table, quantity: Quantity, taken: list[Column]) -> list[Column]:
    """The columns with the best claim to be this quantity."""

    def claim(column: Column) -> tuple[bool, bool, Standing, bool]:
        varies = len(table.lines) < FEWEST_POINTS or not column.is_constant
        return column.holds_lists, varies, column.meaning.standing, not column.meaning.foreign_unit

    named = [
        column
        for column in table.columns
        if column.meaning.quantity is quantity and column.meaning.standing > Standing.SUMMARY
        if column not in taken and (column.holds_numbers or column.holds_lists)
        if not (column.name.lower() in ("i", "j") and column.counts_rows)
    ]
    best = max(map(claim, named), default=None)
    named = [column for column in named if claim(column) == best]
    # The same readings may be given again in another unit.
    if len({column.meaning.scale for column in named}) == len(named) == 2:
        one, other = (table.numbers(column, ".") for column in named)
        if np.allclose(one, other, rtol=0.01, atol=0.01 * np.abs(np.nan_to_num(one)).max(), equal_nan=True):
            return [min(named, key=lambda column: column.meaning.scale or 1.0)]
    return named


def _same_tag(columns: list[Column], others: list[Column]) -> list[Column]:
    """Of several columns, the one that goes with the user's choice: amps2 with volts2, or its neighbour."""
    if len(columns) == 1 or len(others) > 1:
        return columns
    alike = [column for column in columns if column.meaning.tag == others[0].meaning.tag]
    return [column for column in alike if column.number == others[0].number + 1] or alike or columns


def _match(volts: list[Column], amps: list[Column]) -> list[tuple[Column, Column]]:
    if len(volts) == 1:
        return [(volts[0], column) for column in amps]
    by_tag = {column.meaning.tag: column for column in amps}
    if len(by_tag) == len(amps) == len(volts) and {column.meaning.tag for column in volts} == set(by_tag):
        return [(column, by_tag[column.meaning.tag]) for column in volts]
    if len(volts) != len(amps):
        return []
    pairs = list(zip(volts, amps, strict=True))
    side_by_side = len({current.number - voltage.number for voltage, current in pairs}) == 1
    return pairs if side_by_side else []


def _by_shape(table: Table, hints: ReadHints, columns: list[Column]) -> list[tuple[Column, Column]]:
    """The one pair that makes a curve, voltage first. Empty if there is none, or more than one."""
    values = {c: table.numbers(c, hints.decimal) for c in sorted(columns, key=lambda column: column.number)}
    first_break = next((row for row in table.breaks if row >= FEWEST_POINTS), None)
    return _shaped_pair(values) or _shaped_pair(
        {column: each[:first_break] for column, each in values.items()}
    )


def _shaped_pair(values: dict[Column, Floats]) -> list[tuple[Column, Column]]:
    shapes = {(a, b): unit_curve(values[a], values[b]) for a, b in combinations(values, 2)}
    fills = {pair: float(np.multiply(*shape).max()) for pair, shape in shapes.items() if shape}
    # A column of power singles out its two factors. Failing that, calculated columns make slacker curves.
    pairs = [
        (a, b)
        for a, b, product in permutations(values, 3)
        if (a, b) in fills and _is_product(values[a], values[b], values[product])
    ] or [pair for pair, fill in fills.items() if fill > max(fills.values()) - 0.2]
    if len(pairs) != 1:
        return []
    first, second = pairs[0]
    in_order = first_is_voltage(values[first], values[second])
    return [] if in_order is None else [(first, second) if in_order else (second, first)]


def _is_product(first: Floats, second: Floats, product: Floats) -> bool:
    expected, given = np.abs(np.nan_to_num(first * second)), np.abs(np.nan_to_num(product))
    return bool(np.quantile(np.abs(expected - given), 0.9) < 0.02 * expected.max())

"""Chooses the columns of voltage and current: by the user's hints, by their headings, or by shape."""

from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.cells import split_list
from pvmodel.files.hints import ReadHints
from pvmodel.files.shape import FEWEST_POINTS, first_is_voltage, unit_curve
from pvmodel.files.table import Column, Table
from pvmodel.files.vocabulary import SAYS_MEASURED, Quantity, Standing

_MOST_GUESSED_COLUMNS = 12
_SAME_READING, _SAME_POWER = 0.01, 0.02  # shares by which rounding may part two columns
_FILL_FACTOR_MARGIN = 0.2  # by which one pair must lead the others to be chosen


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
    volts, amps = _as_long(volts, amps), _as_long(amps, volts)
    pairs = _match(volts, amps)
    if not pairs:
        raise unclear(table, "cannot tell which voltage goes with which current")
    if any(SAYS_MEASURED(i.meaning.tag) for _, i in pairs):
        pairs = [(v, i) for v, i in pairs if SAYS_MEASURED(i.meaning.tag) or not i.meaning.tag]
    read = {column for pair in pairs for column in pair}
    rivals = [str(c) for c in table.columns if c not in read and (c in volts + amps or _is_second_best(c))]
    unread = ", ".join(rivals[:4])
    return [Pair(v, i, (f"Read {v} and {i}, and not {unread}.",) if rivals else ()) for v, i in pairs]


def _is_second_best(column: Column) -> bool:
    """Whether it is a voltage or current that a user might have expected to be read."""
    meaning = column.meaning
    lesser = Standing.SUMMARY < meaning.standing < Standing.MEASURED or bool(meaning.per_area)
    return meaning.quantity in (Quantity.VOLTS, Quantity.AMPS) and lesser and column.holds_numbers


def guessed_pairs(table: Table, hints: ReadHints) -> list[Pair]:
    """The columns that have the shape of a curve, where the headings do not name both."""
    volts = _chosen(table, hints.volts_column) or _headed(table, Quantity.VOLTS, [])
    amps = _chosen(table, hints.amps_column) or _headed(table, Quantity.AMPS, [])
    numeric = [c for c in table.columns if c.holds_lists] or [c for c in table.columns if c.holds_numbers]
    unnamed = [c for c in numeric if c.meaning.quantity is None and c not in volts + amps]
    if len(unnamed) > 2 or volts or amps:
        unnamed = [column for column in unnamed if not column.counts_rows]
    likely = _by_shape(table, hints, (volts + amps + unnamed)[:_MOST_GUESSED_COLUMNS])
    found = likely
    if len(volts) == 1 and not amps:
        values = _one_curve(table, volts[0], hints)
        found = [(volts[0], c) for c in unnamed if unit_curve(values, _one_curve(table, c, hints))]
    fitting = [pair for pair in found if (not amps or pair[1] in amps) and pair[0] not in amps]
    if not fitting or len(volts) > 1 or (len(fitting) > 1 and not table.headings):
        raise unclear(table, "cannot tell which columns are the voltage and the current", *likely)
    return [Pair(v, i, (f"Took {v} as volts and {i} as amps, by the curve's shape.",)) for v, i in fitting]


def unclear(table: Table, problem: str, likely: tuple[Column, Column] | None = None) -> InputError:
    """The error that lists the columns, and says which options choose among them."""
    advice = "Choose with --volts-column and --amps-column, by heading or number"
    if likely:
        advice = f"By their shape, try --volts-column {likely[0].number} --amps-column {likely[1].number}"
    return InputError(
        f"{problem}. {table.listing()} {advice}, and give --volts-scale or --amps-scale if they are not "
        "in volts and amps. Or head the two columns volts and amps."
    )


def _chosen(table: Table, wanted: str | None) -> list[Column]:
    if wanted is None:
        return []
    column = table.find(wanted)
    if not column.holds_numbers and not column.holds_lists:
        raise InputError(f"{column} holds no numbers. {table.listing()}")
    return [column]


def _headed(table: Table, quantity: Quantity, taken: list[Column]) -> list[Column]:
    """The columns with the best claim to be this quantity."""

    def claim(column: Column) -> tuple[int, ...]:
        varies, meaning = len(table.lines) < FEWEST_POINTS or not column.is_constant, column.meaning
        return column.holds_lists, varies, meaning.standing, not meaning.per_area, not meaning.foreign_unit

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
        rounding = _SAME_READING * np.abs(np.nan_to_num(one)).max()
        if np.allclose(one, other, rtol=_SAME_READING, atol=rounding, equal_nan=True):
            return [min(named, key=lambda column: column.meaning.scale or 1.0)]
    return named


def _same_tag(columns: list[Column], others: list[Column]) -> list[Column]:
    """Of several columns, the one that goes with the user's choice: amps2 with volts2, or its neighbour."""
    if len(columns) == 1 or len(others) > 1:
        return columns
    alike = [column for column in columns if column.meaning.tag == others[0].meaning.tag]
    return [column for column in alike if column.number == others[0].number + 1] or alike or columns


def _as_long(columns: list[Column], others: list[Column]) -> list[Column]:
    """Leaves out a summary beside the curves: a column far shorter than any that it could go with."""
    shortest = min(len(other.sample) for other in others)
    return [column for column in columns if 2 * len(column.sample) > shortest] or columns


def _match(volts: list[Column], amps: list[Column]) -> list[tuple[Column, Column]]:
    """Pairs by the rest of the headings, or else by a regular order. Empty if any column is left over."""
    by_tag = {column.meaning.tag: column for column in amps}
    if len(by_tag) == len(amps) == len(volts) and {column.meaning.tag for column in volts} == set(by_tag):
        return [(column, by_tag[column.meaning.tag]) for column in volts]
    if len(volts) == len(amps) and len({i.number - v.number for v, i in zip(volts, amps, strict=True)}) == 1:
        return list(zip(volts, amps, strict=True))
    # Each voltage serves the currents up to the next voltage.
    places = np.searchsorted([v.number for v in volts[1:]], [i.number for i in amps])
    leads = volts[0].number < amps[0].number or (len(volts) == 1 and volts[0].number > amps[-1].number)
    regular = leads and len(set(places)) == len(volts)
    return [(volts[at], current) for at, current in zip(places, amps, strict=True)] if regular else []


def _one_curve(table: Table, column: Column, hints: ReadHints) -> Floats:
    """The column's numbers, or if it holds lists, those of a middle row, which is likely well lit."""
    if column.holds_lists:
        column = column.holding(split_list(column.sample[len(column.sample) // 2]))
    return table.numbers(column, hints.decimal)


def _by_shape(table: Table, hints: ReadHints, columns: list[Column]) -> list[tuple[Column, Column]]:
    """The one pair that makes a curve, voltage first. Empty if there is none, or more than one."""
    values = {c: _one_curve(table, c, hints) for c in sorted(columns, key=lambda column: column.number)}
    first_break = next((row for row in table.breaks if row >= FEWEST_POINTS), None)
    return _shaped_pair(values) or _shaped_pair({c: each[:first_break] for c, each in values.items()})


def _shaped_pair(values: dict[Column, Floats]) -> list[tuple[Column, Column]]:
    shapes = {(a, b): unit_curve(values[a], values[b]) for a, b in combinations(values, 2)}
    fills = {pair: float(np.multiply(*shape).max()) for pair, shape in shapes.items() if shape}
    # A column of power singles out its two factors. Failing that, calculated columns make slacker curves.
    pairs = [
        (a, b)
        for a, b, product in permutations(values, 3)
        if (a, b) in fills
        and len(values[product]) == len(values[a])
        and _is_product(values[a], values[b], values[product])
    ] or [pair for pair, fill in fills.items() if fill > max(fills.values()) - _FILL_FACTOR_MARGIN]
    if len(pairs) != 1:
        return []
    first, second = pairs[0]
    in_order = first_is_voltage(values[first], values[second])
    return [] if in_order is None else [(first, second) if in_order else (second, first)]


def _is_product(first: Floats, second: Floats, product: Floats) -> bool:
    expected, given = np.abs(np.nan_to_num(first * second)), np.abs(np.nan_to_num(product))
    return bool(np.quantile(np.abs(expected - given), 0.9) < _SAME_POWER * expected.max())

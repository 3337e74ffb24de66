"""Turns curves that lie along rows into tables with a point on each row."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pvmodel.errors import InputError
from pvmodel.files.cells import is_missing, parse_numbers, split_list
from pvmodel.files.headings import Quantity, interpret
from pvmodel.files.pairing import Pair
from pvmodel.files.shape import FEWEST_POINTS, unit_curve
from pvmodel.files.table import JOINT, Column, Table, printable

_MOST_LABEL_COLUMNS = 4
_FEWEST_NUMBERED_POINTS = 8


def turned(table: Table) -> Table:
    """The table with its rows as columns if they are a voltage and a current; otherwise as it is."""
    numeric = [column for column in table.columns if column.holds_numbers]
    if len(numeric) < FEWEST_POINTS:
        return table
    labels = [column for column in table.columns[:_MOST_LABEL_COLUMNS] if column.sample]
    named = [at for at, column in enumerate(labels) if not column.holds_numbers and _names_both(column)]
    bare = len(table.lines) <= 3 and not table.headings and len(numeric) == len(table.columns) > 7
    if not named and not bare:
        return table
    labels = labels[: named[-1] + 1] if named else []
    points = table.columns[labels[-1].number :] if labels else table.columns
    names = [" ".join(cells) for cells in zip(*(column.cells() for column in labels), strict=True)]
    rows = zip(*(column.cells() for column in points), strict=True)
    columns = [
        Column(at + 1, [JOINT.join(row)], names[at].strip() if names else "") for at, row in enumerate(rows)
    ]
    return replace(table, columns=columns, lines=[table.lines[0]] * len(points), breaks={})


def _names_both(column: Column) -> bool:
    return {Quantity.VOLTS, Quantity.AMPS} <= {interpret(cell).quantity for cell in column.sample}


def gathered(table: Table) -> Table:
    """Where V1, V2, ... and I1, I2, ... are the points of one curve a row, each set as a column of lists."""
    volts, amps = (
        [c for c in table.columns if c.meaning.quantity is quantity and c.meaning.tag.isdecimal()]
        for quantity in (Quantity.VOLTS, Quantity.AMPS)
    )
    if len(volts) != len(amps) or len(volts) < _FEWEST_NUMBERED_POINTS:
        return table
    # Curves side by side have the same headings, so the shape decides.
    along = (np.array([_first_number(column) for column in columns]) for columns in (volts, amps))
    down = (table.numbers(columns[len(columns) // 2], ".") for columns in (volts, amps))
    if not unit_curve(*along) or unit_curve(*down):
        return table
    points = {*volts, *amps}
    others = [column for column in table.columns if column not in points]
    return replace(table, columns=[*others, _listed(volts), _listed(amps)])


def _first_number(column: Column) -> float:
    return float(parse_numbers([next(column.cells())], "", 1.0)[0])


def _listed(columns: list[Column]) -> Column:
    rows = zip(*(column.cells() for column in columns), strict=True)
    lists = (";".join("nan" if is_missing(cell) else cell for cell in row) for row in rows)
    return replace(columns[0], chunks=[JOINT.join(lists)], name=re.sub(r"\d+", "", columns[0].name))


def unpacked(table: Table, pair: Pair) -> Iterator[tuple[Table, Pair] | InputError]:
    """A table for each row whose cells hold lists, titled by the row's first plain cells."""
    plain = [column for column in table.columns if column.sample and not column.holds_lists]
    varying = [column for column in plain if len(set(column.sample)) == len(column.sample)]
    titles = (varying or plain)[0].cells() if plain else ("" for _ in table.lines)
    for line, title, *cells in zip(table.lines, titles, pair.volts.cells(), pair.amps.cells(), strict=True):
        volts, amps = map(split_list, cells)
        if len(volts) != len(amps):
            yield InputError(f"line {line} lists {len(volts)} voltages but {len(amps)} currents")
            continue
        columns = [
            replace(pair.volts, chunks=[JOINT.join(volts)]),
            replace(pair.amps, chunks=[JOINT.join(amps)]),
        ]
        row = Table(columns, [line] * len(volts), table.sheet, ";", printable(title))
        yield row, Pair(columns[0], columns[1], pair.notes)

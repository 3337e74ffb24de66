"""Rearranges a table so that each quantity has a column: of numbers, or of lists with a curve on each row."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from pvmodel.errors import InputError
from pvmodel.files.cells import is_missing, is_nested, parse_numbers, split_list
from pvmodel.files.headings import interpret, is_unit
from pvmodel.files.pairing import Pair
from pvmodel.files.shape import FEWEST_POINTS, unit_curve
from pvmodel.files.table import Column, Table, printable
from pvmodel.files.vocabulary import Quantity

_BOTH = (Quantity.VOLTS, Quantity.AMPS)
_MOST_LABEL_COLUMNS = 4
_MOST_QUANTITIES = 40
_FEWEST_POINTS_IN_A_ROW = 8
_AS_JSON = str.maketrans("'()\xa0", '"[] ')  # Python prints the same things with these marks


def reshaped(table: Table) -> Table:
    """Each step leaves alone a table that is not of its layout."""
    return _with_points_listed(_with_json_columns(_pivoted(_transposed(table))))


def _rows(columns: Iterable[Column]) -> Iterator[tuple[str, ...]]:
    return zip(*(column.cells() for column in columns), strict=True)


def _names_both(cells: Iterable[str]) -> bool:
    return set(_BOTH) <= {interpret(cell).quantity for cell in cells}


def _transposed(table: Table) -> Table:
    """Makes columns of rows such as "Voltage,0,1,..." and "Current,8.5,8.5,..."."""
    numeric = [column for column in table.columns if column.holds_numbers]
    if len(numeric) < FEWEST_POINTS:
        return table
    labels = [column for column in table.columns[:_MOST_LABEL_COLUMNS] if column.sample]
    named = [at for at, c in enumerate(labels) if not c.holds_numbers and _names_both(c.sample)]
    bare = len(table.lines) <= 3 and not table.headings and len(numeric) == len(table.columns)
    if not named and not (bare and len(numeric) >= _FEWEST_POINTS_IN_A_ROW):
        return table
    labels = labels[: named[-1] + 1] if named else []
    points = table.columns[labels[-1].number :] if labels else table.columns
    names = [" ".join(cells).strip() for cells in _rows(labels)] or [""] * len(table.lines)
    columns = [Column.of(at + 1, row, names[at]) for at, row in enumerate(_rows(points))]
    return replace(table, columns=columns, lines=[table.lines[0]] * len(points), breaks={})


def _pivoted(table: Table) -> Table:
    """Makes columns of rows that each hold one reading, such as "12:00,voltage,31.5,V"."""
    numeric = [column for column in table.columns if column.holds_numbers]
    if not numeric or any(column.meaning.quantity in _BOTH for column in numeric):
        return table
    worded = (column for column in table.columns[:_MOST_QUANTITIES] if column not in numeric)
    naming = [c for c in worded if len(names := set(c.cells())) < _MOST_QUANTITIES and _names_both(names)]
    if not naming:
        return table
    value = next((c for c in numeric if re.search("(?i)val|wert|reading", c.name)), numeric[-1])
    places = defaultdict(list)
    for at, cells in enumerate(_rows(naming)):
        places[
            " ".join(f"({cell})" if is_unit(cell) and cell != cells[0] else cell for cell in cells)
        ].append(at)
    first, *others = (rows for name, rows in places.items() if interpret(name).quantity in _BOTH)
    if any(len(rows) != len(first) for rows in others):
        raise InputError(f"{naming[0]} names unequal numbers of voltages and currents")
    picks = [(value, rows, name) for name, rows in places.items() if len(rows) == len(first)]
    picks += [(column, first, column.name) for column in table.columns if column not in (value, *naming)]
    columns = [
        Column.of(number, map(list(column.cells()).__getitem__, rows), name)
        for number, (column, rows, name) in enumerate(picks, 1)
    ]
    return replace(table, columns=columns, lines=[table.lines[at] for at in first], breaks={})


def _with_json_columns(table: Table) -> Table:
    """Gives a column to each key of the JSON in a cell, or to each place in its points."""
    for column in table.columns[:_MOST_QUANTITIES]:
        if any(map(is_nested, column.sample)):
            table = _with_lists(table, [column], [_lists_in(cell) for cell in column.cells()])
    return table


def _lists_in(cell: str) -> dict[str, list[str]]:
    lists = defaultdict(list)
    with suppress(ValueError, RecursionError):
        text = re.sub(r"\b(?:nan|None)\b", "null", cell.translate(_AS_JSON))
        text = re.sub(r"(?<=\d)\.(?!\d)", "", text)  # numpy's "38."
        for name, value in _leaves(json.loads(text, parse_float=str, parse_int=str), ""):
            lists[name].append("" if value is None else printable(str(value)))
    return lists


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each plain value, named by the keys that lead to it."""
    if isinstance(value, list) and value and all(isinstance(item, list) for item in value):
        series = zip(*value, strict=True) if len(value) > len(value[0]) else value
        value = {f"#{place}": list(each) for place, each in enumerate(series, 1)}
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else (("", item) for item in value):
            yield from _leaves(item, f"{name} {key}".strip())
    else:
        yield name, value


def _with_points_listed(table: Table) -> Table:
    """Makes two lists of a row's points, which are headed V1, V2, ... and I1, I2, ..., or not headed."""
    volts, amps = (
        [c for c in table.columns if c.meaning.quantity is quantity and c.meaning.tag.isdecimal()]
        for quantity in _BOTH
    )
    bare = list(takewhile(lambda c: not c.heading and (c.holds_numbers or not c.sample), table.columns[::-1]))
    if len(volts) == len(amps) >= _FEWEST_POINTS_IN_A_ROW:
        if unit_curve(*(table.numbers(each[len(each) // 2], ".") for each in (volts, amps))):
            return table  # curves side by side have the same headings
        points, count = volts + amps, len(volts)
        names = [re.sub(r"\d+(?![)\]])", "", each[0].heading, count=1) for each in (volts, amps)]
        rows = [{names[0]: list(row[:count]), names[1]: list(row[count:])} for row in _rows(points)]
    elif 2 * _FEWEST_POINTS_IN_A_ROW <= len(bare) < len(table.columns):
        points, rows = bare, [_two_lists(row) for row in _rows(bare[::-1])]
        # If the last heading is over a count, it shows up a row that was cut short.
        counts = table.columns[-len(bare) - 1].cells()
        whole = [n.strip() == str(len(row.get("#1", ""))) for n, row in zip(counts, rows, strict=True)]
        if any(whole):
            rows = [row if counted else {} for row, counted in zip(rows, whole, strict=True)]
    else:
        return table
    some = rows[:: len(rows) // 20 + 1]
    curved = any(
        unit_curve(*(parse_numbers(cells, "", 1.0) for cells in row.values())) for row in some if row
    )
    return _with_lists(table, points, rows) if curved else table


def _two_lists(row: tuple[str, ...]) -> dict[str, list[str]]:
    """Parts a run of figures in two. They take turns if each is nearer to the next but one than the next."""
    cells = [cell for cell in row if cell.strip()]
    if len(cells) % 2 and cells[0].strip() == str(len(cells) // 2):  # a count of the points
        del cells[0]
    if len(cells) < 2 * FEWEST_POINTS or len(cells) % 2:
        return {}
    figures, half = parse_numbers(cells, "", 1.0), len(cells) // 2
    in_turns = np.nansum(np.abs(figures[2:] - figures[:-2])) < 0.5 * np.nansum(np.abs(np.diff(figures)))
    return {"#1": cells[::2], "#2": cells[1::2]} if in_turns else {"#1": cells[:half], "#2": cells[half:]}


def _with_lists(table: Table, replaced: list[Column], rows: list[dict[str, list[str]]]) -> Table:
    names = list(dict.fromkeys(name for row in rows for name in row))[:_MOST_QUANTITIES]
    gone = set(replaced)
    columns = [column for column in table.columns if column not in gone]
    for name in names:
        lists = (";".join("nan" if is_missing(c) else c for c in row.get(name, [])) for row in rows)
        columns.append(Column.of(max((c.number for c in columns), default=0) + 1, lists, name))
    return replace(table, columns=columns)


def unpacked(table: Table, pair: Pair, left_out: list[str]) -> Iterator[tuple[int, Table, Pair]]:
    """Each row whose cells hold lists: its place, and a table titled by the cells that tell it apart."""
    plain = [column for column in table.columns if column.sample and not column.holds_lists]
    unique = [column for column in plain if len(set(column.sample)) == len(column.sample)]
    worded = [column for column in plain if not column.holds_numbers and len(set(column.sample)) > 1]
    titles = worded[:3] or (unique or plain)[:1]
    for at, (*names, volts_cell, amps_cell) in enumerate(_rows([*titles, pair.volts, pair.amps])):
        line, volts, amps = table.lines[at], split_list(volts_cell), split_list(amps_cell)
        if not volts_cell:
            left_out.append(f"line {line} lists no whole curve")
        elif len(volts) != len(amps):
            left_out.append(f"line {line} lists {len(volts)} voltages but {len(amps)} currents")
        else:
            own = Pair(pair.volts.holding(volts), pair.amps.holding(amps), pair.notes)
            lines, title = [line] * len(volts), printable(" ".join(names))
            yield at, Table([own.volts, own.amps], lines, table.remarks, table.sheet, ";", title), own

"""Names a table's columns from the rows of words above it."""

from itertools import pairwise

from pvmodel.errors import InputError
from pvmodel.files.cells import is_missing, match_number
from pvmodel.files.headings import MOST_HEADINGS, TELLING, interpret, is_unit, names_quantities
from pvmodel.files.sheets import SPACES
from pvmodel.files.table import Column, Table
from pvmodel.files.vocabulary import Quantity

DEEPEST_HEADER = 4


def name_columns(table: Table, above: list[list[str]]) -> None:
    """Fill in the table's title, and each column's name, unit and group."""
    rows = [_uncommented(row) for row in above]
    at = _name_row(rows, table)
    titles = rows
    if at is not None:
        _apply(table, rows[at], rows[at + 1 :], rows[at - 1] if at else [])
        currents = [column for column in table.columns if column.meaning.quantity is Quantity.AMPS]
        each_has_its_own = len({column.group for column in currents}) > 1
        titles = rows[: at - 1 if each_has_its_own else at]
        titles = [row for row in titles if len(_filled(row)) == 1] or titles
    table.title = " ".join(_filled(titles[-1])) if titles else ""
    if at is None and not table.columns[0].holds_numbers:
        for label, column in pairwise(table.columns):
            if _is_label(label):  # as in "V=12.3, I=0.5"
                column.name = label.sample[0]
    for column, following in zip(table.columns, [*table.columns[1:], None], strict=True):
        if column.holds_numbers and column.meaning.scale is None:
            column.unit = column.unit or _unit_in_cells(column, following)


def _name_row(rows: list[list[str]], table: Table) -> int | None:
    width = len(table.columns)
    near = [
        at
        for at in reversed(range(max(len(rows) - DEEPEST_HEADER, 0), len(rows)))
        if len(_filled(rows[at])) > 1 and (table.separator != SPACES or len(rows[at]) == width)
    ]
    worded = [at for at in near if not _is_unit_row(rows[at])]
    # A setting in the preamble may name a quantity too, so the row that names the most wins.
    best = max(near, key=lambda at: (_count_named(rows[at]), -abs(len(rows[at]) - width)), default=None)
    if best is not None and _count_named(rows[best]):
        names_above = best - 1 in worded and len(_filled(rows[best - 1])) >= len(_filled(rows[best]))
        if _is_unit_row(rows[best]) and names_above and not any(map(match_number, rows[best - 1])):
            return best - 1
        return best
    return next((at for at in worded[:1] if not any(map(match_number, rows[at][1:2]))), None)


def _count_named(row: list[str]) -> int:
    if not names_quantities(row):
        return 0
    return len({interpret(cell).quantity for cell in row[:MOST_HEADINGS]} & {*TELLING, Quantity.WATTS})


def _apply(table: Table, names: list[str], beneath: list[list[str]], groups: list[str]) -> None:
    filled = [column for column in table.columns if column.sample]
    if filled and filled[-1].number > len(names):
        if table.separator == "," and _split_at_decimal_commas(filled, len(names)):
            raise InputError(
                f"{table.place} has more cells than the header, as if commas both marked decimals and "
                "parted columns; export it again with semicolons or decimal points"
            )
        if filled[-1].number == len(names) + 1 and (filled[0].counts_rows or not filled[0].holds_numbers):
            names = ["", *names]  # R heads every column but the first, which names the rows
    units = next((row for row in beneath if any(map(is_unit, row))), [])
    if not units and _is_unit_row(groups):
        units, groups = groups, []
    if not units and beneath and len(_filled(beneath[0])) > 1:
        names, groups = _under_groups(names, beneath[0]), []
    group = ""
    for at, column in enumerate(table.columns):
        column.name = _cell(names, at)
        column.unit = _cell(units, at).strip("()[]")
        column.group = group = (_cell(groups, at) or group) if len(_filled(groups)) > 1 else ""


def _under_groups(names: list[str], second: list[str]) -> list[str]:
    """A heading in two rows. A merged cell of the first spans the empty ones after it."""
    joined, name = [], ""
    for at in range(max(len(names), len(second))):
        name = _cell(names, at) or name
        joined.append(f"{name} {_cell(second, at)}".strip())
    return joined


def _split_at_decimal_commas(filled: list[Column], headed: int) -> bool:
    cells = [cell for column in filled for cell in column.sample]
    one_counter = filled[0].counts_rows and filled[-1].number == headed + 1
    return not one_counter and all(cell.lstrip("+-").isdecimal() for cell in cells)


def _is_label(column: Column) -> bool:
    same = len(column.sample) > 1 and len(set(column.sample)) == 1
    return same and interpret(column.sample[0]).quantity in TELLING


def _unit_in_cells(column: Column, following: Column | None) -> str:
    number = match_number(column.sample[0])
    if number and is_unit(number["unit"]) and len(set(column.sample)) > 2:  # string "1A" is no current
        return number["unit"]
    if following and len(set(following.sample)) == 1 and is_unit(unit := following.sample[0]):
        return unit
    return ""


def _is_unit_row(row: list[str]) -> bool:
    filled = _filled(row)
    return 2 * sum(map(is_unit, filled[:MOST_HEADINGS])) > len(filled[:MOST_HEADINGS])


def _uncommented(row: list[str]) -> list[str]:
    return [row[0].lstrip("#%/; ") or row[0], *row[1:]]


def _filled(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row if not is_missing(cell)]


def _cell(row: list[str], at: int) -> str:
    return row[at].strip() if at < len(row) and not is_missing(row[at]) else ""

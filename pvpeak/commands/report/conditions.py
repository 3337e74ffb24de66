"""The table of `--conditions`: what was read, or counted, for each curve file."""

import csv
import math
import unicodedata
from collections.abc import Sequence
from itertools import dropwhile, islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from pvmodel.errors import InputError
from pvmodel.files.cells import is_missing
from pvmodel.files.conditions import in_columns
from pvmodel.files.headings import fold
from pvmodel.files.remarks import Remarks
from pvmodel.files.sheets import Row, Sheet, read_sheets
from pvmodel.files.table import Column, Table, printable
from pvmodel.files.text import decode, read_bytes

_MOST_ROWS, _MOST_MEGABYTES = 10_000, 1
_SEPARATORS = "\t;,|"
_MOST_MODULES = 100  # as in the settings
# A part of each heading, and what its cells should hold.
_COLUMNS = {
    "irradiance": ("irr", "the irradiance in the array's plane, in W/m2"),
    "temperature": ("temp", "the module's temperature, in C"),
    "modules": ("modules", f"a whole number of modules from 1 to {_MOST_MODULES}"),
}


class Stated(NamedTuple):
    irradiance: float | None = None
    temperature: float | None = None
    modules: float | None = None  # in the string


def read_conditions(path: Path, curve_files: Sequence[Path]) -> dict[Path, Stated]:
    """A row names its file by the end of its path, in any case and with or without the suffix.

    The table may cover more files than are given. But while a file has no row, a row that has no file is
    taken for a misspelling.
    """
    sheet = _first_sheet(path)
    try:
        table = _table(list(islice(sheet.rows, _MOST_ROWS + 1)), sheet.separator)
        figures = {name: _figures(table, name) for name in _COLUMNS}
        if not any(figures.values()):
            raise InputError(f"it needs a column of irradiance, temperature or modules. {table.listing()}")
        stated: dict[Path, Stated] = {}
        spare_rows = []
        for row, name in enumerate(table.columns[0].cells()):
            file = _file_named(name, curve_files, table.lines[row])
            if file is None:
                spare_rows.append(f"line {table.lines[row]}: {printable(name)!r} is none of the files given")
            elif file in stated:
                raise InputError(f"line {table.lines[row]}: {printable(name)} is there twice")
            else:
                stated[file] = Stated(**{key: column[row] for key, column in figures.items() if column})
        if spare_rows and (unlisted := [file for file in curve_files if file not in stated]):
            raise InputError(f"{spare_rows[0]}, and {printable(unlisted[0].name)!r} has no row")
        return stated
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error


def _first_sheet(path: Path) -> Sheet:
    """The header shows the separator: the reader of curves goes by the numbers, and here are too few."""
    if path.suffix.lower() == ".xlsx":
        return next(read_sheets(path))
    lines = decode(read_bytes(path, _MOST_MEGABYTES)).splitlines()
    fitting = (
        mark for line in lines for mark in _SEPARATORS if mark in line and _is_header(line.split(mark))
    )
    separator = next(fitting, ",")
    return Sheet(
        "", separator, enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), start=1)
    )


def _table(rows: list[Row], separator: str) -> Table:
    """The rows under the header, with the column of files first."""
    if len(rows) > _MOST_ROWS:
        raise InputError(f"holds more than the limit of {_MOST_ROWS} rows")
    filled = (row for row in rows if not all(map(is_missing, row[1])))
    rows = list(dropwhile(lambda row: not _is_header(row[1]), filled))
    if len(rows) < 2:
        raise InputError("it needs a header such as file,irradiance,temperature, and a row for each file")
    lines, cells = zip(*rows, strict=True)
    columns = [
        Column.of(number, rest, name.strip())
        for number, (name, *rest) in enumerate(zip_longest(*cells, fillvalue=""), start=1)
    ]
    columns.sort(key=lambda column: not _heads_files(column.name))
    return Table(columns, lines[1:], Remarks(), separator=separator)


def _is_header(cells: list[str]) -> bool:
    return any(map(_heads_files, cells))


def _heads_files(cell: str) -> bool:
    return fold(cell).strip('#" ').replace("_", " ") in ("file", "files", "filename", "file name")


def _figures(table: Table, name: str) -> list[float | None]:
    """Empty if there is no such column."""
    part, wanted = _COLUMNS[name]
    columns = [column for column in table.columns[1:] if part in fold(column.name) and column.sample]
    if not columns:
        return []
    if len(columns) > 1:
        raise InputError(f"{' and '.join(map(str, columns))} could both be {wanted}; keep one")
    (column,) = columns
    numbers = table.numbers(column).tolist()  # which also explains a doubtful decimal mark
    if name == "modules":
        numbers = [number if number in range(1, _MOST_MODULES + 1) else math.nan for number in numbers]
    else:
        alone = Table([column], table.lines, table.remarks, separator=table.separator)
        in_our_units = in_columns(alone, None).get(name)
        numbers = in_our_units[0].tolist() if in_our_units else [math.nan] * len(numbers)
    for line, cell, number in zip(table.lines, column.cells(), numbers, strict=True):
        if math.isnan(number) and not is_missing(cell):
            raise InputError(f"line {line}: {printable(cell)!r} under {column} should be {wanted}")
    return [None if math.isnan(number) else number for number in numbers]


def _file_named(name: str, files: Sequence[Path], line: int) -> Path | None:
    ending = "/" + _plain(name.strip()).removeprefix("./").lstrip("/")
    found = {
        file
        for file in files
        for form in (file.absolute(), file.absolute().parent / file.stem)
        if _plain(str(form)).endswith(ending)
    }
    if len(found) > 1:
        raise InputError(f"line {line}: {printable(name)!r} fits several of the files; add its folder")
    return next(iter(found), None)


def _plain(path: str) -> str:
    """The same however a keyboard or a file system spells it."""
    return unicodedata.normalize("NFKC", path).casefold().replace("\\", "/")

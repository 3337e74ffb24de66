"""Finds the tables among a file's titles, preambles, gaps and footers."""

import re
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import dropwhile, islice, takewhile, zip_longest
from pathlib import Path

from pvmodel.errors import InputError
from pvmodel.files.cells import is_missing, is_nested, starts_like_value
from pvmodel.files.header import DEEPEST_HEADER, name_columns
from pvmodel.files.headings import names_quantities
from pvmodel.files.remarks import Remarks
from pvmodel.files.sheets import SPACES, Row, Sheet, read_sheets
from pvmodel.files.table import JOINT, Column, Table

MAX_TABLES = 20_000
MAX_COLUMNS = 20_000
_CHUNK_CELLS = 200_000
_KEPT_ROWS_OF_WORDS = 1000
_SHORTEST_RUN = 4
_ROWS_WITH_SIDE_NOTES = 20
_SUMS = re.compile(
    r"\W*+((sub)?total[es]?|sum(me|a)?|gesamt|somme|mean|average|avg|mittel(wert)?|moyenne|media|promedio"
    r"|max(imum)?|min(imum)?)\b",
    re.IGNORECASE,
).match


@contextmanager
def open_tables(path: Path) -> Iterator[list[Table]]:
    """The file's tables, of which there is at least one. An InputError in the block gains the path."""
    sheets, remarks = read_sheets(path), Remarks()
    try:
        tables = list(islice((each for sheet in sheets for each in _tables(sheet, remarks)), MAX_TABLES + 1))
        if not tables:
            raise InputError(
                "found no table: no row has two or more numbers, parted by commas, semicolons, tabs or "
                "spaces. Put each reading on a row of its own, under a row of headings"
            )
        if len(tables) > MAX_TABLES:
            raise InputError(f"holds more than the limit of {MAX_TABLES} tables")
        yield tables
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def like_largest(tables: list[Table]) -> list[Table]:
    """The largest table, and those that repeat its header."""
    largest = max(tables, key=lambda table: table.size)
    layout = largest.headings, len(largest.columns)
    return [table for table in tables if (table.headings, len(table.columns)) == layout]


def _tables(sheet: Sheet, remarks: Remarks) -> Iterator[Table]:
    """Each row adds to the table so far, begins a new one, or is held until a later row shows what it is."""
    block: _Block | None = None
    held: list[Row] = []  # rows since the last of data: a header, a footer, or damaged data
    for line, cells in map(_within_limit, sheet.rows):
        plain = block and not held and block.plainly_fits(cells)
        if not (block and plain and len(block.lines) > _ROWS_WITH_SIDE_NOTES):
            remarks.add(cells, SPACES if sheet.separator == SPACES else "\t")
        if block and plain:
            block.add(line, cells)
            continue
        values, words = _places(cells)
        header = _header_among(held) if values else None
        if block and block.fits(values, words) and (header is None or header == block.header):
            block.bridge(held)
        elif (len(values) > 1 or any(map(is_nested, cells))) and (
            not block or header or block.gives_way(values, words)
        ):
            if block and not held and len(block.lines) == 1:  # that row was a header with numbers in it
                held = [*block.above, (block.lines[0], block.first)]
            elif block:
                yield block.finish(held)
            block = _Block(sheet, remarks, held, cells)
        elif block and block.takes_words(held, cells):
            block.bridge(held)
        else:
            if values or words:
                held.append((line, cells))
            if len(held) > 2 * _KEPT_ROWS_OF_WORDS:
                del held[:_KEPT_ROWS_OF_WORDS]
            continue
        block.add(line, cells)
        held = []
    if block:
        yield block.finish(held)


def _within_limit(row: Row) -> Row:
    if len(row[1]) > MAX_COLUMNS:
        raise InputError(f"line {row[0]} has more than the limit of {MAX_COLUMNS} columns")
    return row


def _places(cells: list[str]) -> tuple[set[int], set[int]]:
    """Which cells hold values, and which hold words."""
    filled = [at for at, cell in enumerate(cells) if cell and not is_missing(cell)]
    values = {at for at in filled if starts_like_value(cells[at])}
    return values, set(filled) - values


def _header_among(held: list[Row]) -> list[list[str]] | None:
    """The last rows that could head a table, from the first of them that names a quantity."""
    rows = []
    for _, cells in held[-DEEPEST_HEADER:]:
        values, words = _places(cells)
        numbered = len(values) > 1 and 0 in words and names_quantities(cells)  # like "Volts, 1000, 800"
        if len(words) > max(len(values), 1) or numbered:
            rows.append(cells)
    return list(dropwhile(lambda cells: not names_quantities(cells), rows)) or rows or None


class _Block:
    """A table that is still being read. Its first whole row shows which columns hold values."""

    def __init__(self, sheet: Sheet, remarks: Remarks, held: list[Row], first: list[str]) -> None:
        self.first = first
        self.lines = array("q")
        self._sheet, self._remarks = sheet, remarks
        self._values, self._words = _places(first)
        self._breaks: dict[int, str | None] = {}
        self._chunks: list[list[str]] = []
        self._rows: list[list[str]] = []
        self._cells = 0
        self._rows_per_chunk = _CHUNK_CELLS // len(first)

        incomplete = list(takewhile(self._is_incomplete, reversed(held)))[::-1]
        self.above = held[: len(held) - len(incomplete)][-2 * DEEPEST_HEADER :]
        self.header = _header_among(self.above)
        self._headed = any(map(names_quantities, self.header or []))
        for row in incomplete:
            self.add(*row)

    def plainly_fits(self, cells: list[str]) -> bool:
        """The quick test that nearly every row passes."""
        return (
            len(cells) == len(self.first)
            and all(map(starts_like_value, map(cells.__getitem__, self._values)))
            and not (self._words and self._may_be_preamble)
        )

    def fits(self, values: set[int], words: set[int]) -> bool:
        return bool(values) and not words & self._values and not self.gives_way(values, words)

    def gives_way(self, values: set[int], words: set[int]) -> bool:
        """Whether this row shows the block so far to be a preamble: it has values where that had words."""
        return self._may_be_preamble and bool(values & self._words)

    def takes_words(self, held: list[Row], cells: list[str]) -> bool:
        """Let a column turn from numbers to words, such as an id, once a run shows it is no footer."""
        run = [row for _, row in held[-_SHORTEST_RUN:]]
        if len(run) < _SHORTEST_RUN or any(len(row) != len(cells) for row in run):
            return False
        values, words = _places(cells)
        kept = self._values - words
        repeated = all(row[at] == cells[at] for row in run for at in words & self._values)
        if not repeated or len(kept & values) < 2:
            return False
        self._values = kept
        return True

    @property
    def _may_be_preamble(self) -> bool:
        return len(self.lines) == 1 or not self._headed

    def _is_incomplete(self, row: Row) -> bool:
        """Whether a row at the table's edge is one of its own, with a number missing."""
        cells = row[1]
        return (
            len(cells) == len(self.first)
            and _places(cells)[0] == {min(self._values)}
            and not names_quantities(cells)
        )

    def bridge(self, held: list[Row]) -> None:
        """The table goes on after these rows, which are damaged data, sums, a title or its header again."""
        if not held:
            return
        header = self.header or []
        titles = [cells for _, cells in held if cells not in header and self._is_title(cells)]
        repeated = any(cells in header for _, cells in held)
        for line, cells in held:
            if not repeated and any(map(starts_like_value, cells)) and not any(map(_SUMS, cells)):
                self.add(line, cells)
        if titles or repeated:
            self._breaks[len(self.lines)] = " ".join(titles[-1]) if titles else ""

    def _is_title(self, cells: list[str]) -> bool:
        return not starts_like_value(cells[0]) and not self._values <= _places(cells)[0]

    def add(self, line: int, cells: list[str]) -> None:
        if self.lines and line > self.lines[-1] + 1:
            self._breaks.setdefault(len(self.lines), None)
        if len(self._rows) >= self._rows_per_chunk:
            self._pack()
        self.lines.append(line)
        self._rows.append(cells)

    def finish(self, beneath: list[Row]) -> Table:
        for row in takewhile(self._is_incomplete, beneath):
            self.add(*row)
        while len(self._rows) > 1 and _SUMS(self._rows[-1][0]) and not _SUMS(self.first[0]):
            del self._rows[-1], self.lines[-1]  # under a column of names, sums look like data
        self._pack()
        columns = [Column(number, chunks) for number, chunks in enumerate(self._chunks, 1)]
        table = Table(columns, self.lines, self._remarks, self._sheet.name, self._sheet.separator)
        table.breaks = self._breaks
        name_columns(table, [cells for _, cells in self.above])
        return table

    def _pack(self) -> None:
        rows, earlier = self._rows, len(self.lines) - len(self._rows)
        width = max(len(self._chunks), *map(len, rows))
        self._cells += sum(map(len, rows))
        if width * len(self.lines) > 20 * (self._cells + _CHUNK_CELLS):
            raise InputError(f"the rows from line {self.lines[0]} differ too much in length to be a table")
        self._chunks += [[JOINT * (earlier - 1)] if earlier else [] for _ in range(width - len(self._chunks))]
        for chunks, cells in zip_longest(self._chunks, zip_longest(*rows, fillvalue="")):
            chunks.append(JOINT.join(cells or [""] * len(rows)))
        self._rows = []

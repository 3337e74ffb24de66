"""A table of a user's file: headed columns of cells, and their numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.cells import decimal_marks, is_list, is_missing, match_number, other_mark, parse_numbers
from pvmodel.files.headings import Meaning, fold, interpret
from pvmodel.files.remarks import Remarks

# Cells are kept joined in long strings, which take a tenth of the memory of a list.
JOINT = "\x1f"
_SAMPLE_CELLS = 60
_MOST_LISTED = 12


@dataclass(eq=False)
class Column:
    number: int  # from 1
    chunks: list[str]
    name: str = ""
    unit: str = ""  # from a row of units, the next column or the cells
    group: str = ""  # from a row above the names

    @classmethod
    def of(cls, number: int, cells: Iterable[str], name: str) -> "Column":
        return cls(number, [JOINT.join(cells)], name)

    def holding(self, cells: Iterable[str]) -> "Column":
        return replace(self, chunks=[JOINT.join(cells)])

    def cells(self) -> Iterator[str]:
        return chain.from_iterable(chunk.split(JOINT) for chunk in self.chunks)

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that hold anything."""
        return list(islice((cell.strip() for cell in self.cells() if not is_missing(cell)), _SAMPLE_CELLS))

    @cached_property
    def holds_numbers(self) -> bool:
        first = self.sample[:9]
        return 2 * sum(bool(match_number(cell)) for cell in first) > len(first)

    @cached_property
    def holds_lists(self) -> bool:
        return any(map(is_list, self.sample[:3]))

    @cached_property
    def counts_rows(self) -> bool:
        first = int(self.sample[0] == "1") if self.sample else 0
        return self.sample == [str(first + row) for row in range(len(self.sample))]

    @cached_property
    def is_constant(self) -> bool:
        """One figure throughout, such as a rating or a tolerance. Zero may be a dead string's reading."""
        first = self.sample[0] if self.sample else ""
        same = all(cell.strip() in (first, "") for cell in self.cells())
        return same and any(digit in first for digit in "123456789")

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.name and self.unit else self.name or self.unit

    @property
    def meaning(self) -> Meaning:
        return interpret(self.heading)

    def __str__(self) -> str:
        return f'"{printable(self.heading)}"' if self.heading else f"column {self.number}"


@dataclass(eq=False)
class Table:
    columns: list[Column]
    lines: Sequence[int]  # where each row is in the file
    remarks: Remarks  # of the whole file
    sheet: str = ""
    separator: str = ""
    title: str = ""  # the nearest line of words above that is not the header
    # The rows that follow a gap, and its title: None after blank lines, and empty after a repeated header.
    breaks: dict[int, str | None] = field(default_factory=dict)

    @property
    def headings(self) -> list[str]:
        return [fold(column.heading) for column in self.columns if column.heading]

    @cached_property
    def size(self) -> int:
        return sum(len(chunk) for column in self.columns for chunk in column.chunks)

    @property
    def place(self) -> str:
        return f'row {self.lines[0]} of "{printable(self.sheet)}"' if self.sheet else f"line {self.lines[0]}"

    def listing(self) -> str:
        """The columns, for a message."""
        filled = [column for column in self.columns if column.sample]
        shown = sorted(filled, key=lambda column: (not column.holds_lists, not column.holds_numbers))
        parts = [
            f"{column.number} {column}"
            if column.heading
            else f"{column} ({printable(column.sample[0], 12)}, ...)"
            for column in sorted(shown[:_MOST_LISTED], key=lambda column: column.number)
        ]
        more = f" and {len(filled) - _MOST_LISTED} more" if len(filled) > _MOST_LISTED else ""
        return f"The columns are: {', '.join(parts)}{more}."

    def find(self, wanted: str) -> Column:
        """The column with this heading or, failing that, this number."""
        text = fold(wanted)
        tests = (
            lambda column: text in (fold(column.name), fold(column.heading)),
            lambda column: text == str(column.number),
            lambda column: not text.isdecimal() and text in fold(column.heading),
        )
        for test in tests:
            found = list(filter(test, self.columns))
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"{wanted!r} fits {len(found)} columns, so give a number. {self.listing()}")
        raise InputError(f"there is no column {wanted!r}. {self.listing()}")

    def numbers(self, column: Column, decimal: str | None = None, scale: float | None = None) -> Floats:
        """In volts, amps, seconds or W/m2, or else times `scale`. NaN stands for a cell with no number."""
        grouping = self._grouping(column, decimal)
        factor = scale or column.meaning.scale or 1.0
        return np.concatenate(
            [parse_numbers(c.split(JOINT), grouping, factor, obey_units=not scale) for c in column.chunks]
        )

    def _grouping(self, column: Column, decimal: str | None) -> str:
        """The mark that groups this column's thousands, if any does."""
        if decimal:
            return other_mark(decimal)
        proven, doubtful = decimal_marks(column.sample)
        if not proven or any(other_mark(*proven) in chunk for chunk in column.chunks if len(proven) == 1):
            proven, doubtful = decimal_marks(column.cells())
        proven = proven or (self._decimal_marks if doubtful else set())
        # 8.500 is likelier a decimal, unless it counts thousandths. So is 8,500 between semicolons.
        unsure = set() if self.separator == ";" else {","}
        if (column.meaning.scale or 1) < 1 and self.separator != ",":
            unsure.add(".")
        if not proven and (mark := min(doubtful & unsure, default="")):
            example = next(cell for cell in column.cells() if mark in cell)
            raise InputError(
                f"in {column}, the {mark!r} of {printable(example)} may mark decimals or thousands; "
                "say which is the decimal mark with --decimal , or --decimal ."
            )
        return "".join(doubtful - proven) if proven else ""

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = (column for column in self.columns[:_MOST_LISTED] if column.holds_numbers)
        return set[str]().union(*(decimal_marks(islice(column.cells(), 5000))[0] for column in numeric))


def printable(text: str, most: int = 50) -> str:
    """A user's text, made short and safe for one line of a terminal."""
    text = " ".join("".join(char if char.isprintable() else " " for char in text[: 4 * most]).split())
    return text if len(text) <= most else text[: most - 3] + "..."

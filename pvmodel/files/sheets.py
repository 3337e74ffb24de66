"""From a file to rows of text cells, whatever its encoding and separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

from pvmodel.errors import InputError
from pvmodel.files.cells import is_nested, is_value
from pvmodel.files.text import MEGABYTE, decode, read_bytes

MAX_MEGABYTES = 50
SPACES = " "

Row = tuple[int, list[str]]  # its number in the file, and its cells

# Each with its weight. The first wins a tie. Spaces part all that tabs do, and figures in titles too.
_SEPARATORS = {"\t": 1.5, ";": 1.0, "|": 1.0, ",": 1.0, SPACES: 1.0}
_BLOCK_CHARS = 1 << 18
_UNWRAPPING_GAIN = 1.2  # times the digits that parse, for quotes and brackets to be stripped from every row
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a compressed file",
    b"MATLAB": "a MATLAB file",
    b"SQLite format": "a database",
}
# Spaces part two cells, except before a unit or between a date and its time.
_BETWEEN_CELLS = re.compile(
    r"(?<!\s)(?!\s*+[(\[/]|(?<=\d) [mµuk]?[VAW](?!\S)|(?<=\d) \d\d?:\d\d|(?<=\d) [AP]M\b)\s++"
)
_BETWEEN_HEADINGS = re.compile(r"(?<!\s)(?=\s\s|\t)\s++(?![(\[/])")
_MARKUP = re.compile(r'\s*+(?:\{\s*+"|\[\s*+[\[{]|<\?xml|<html|<!doctype)', re.IGNORECASE)
_AROUND_LABELS = re.compile(r"[=;]|(?<!\d):|,(?!\d)")  # a serial monitor's "V=12.3, I=0.5"
# Around whole rows: quotes, brackets, the semicolons of empty cells, and the Arduino serial monitor's clock.
_WRAPPING = re.compile(r"""["']|^\(|\),?$|(?<!;);++$|^\d\d:\d\d:\d\d\.\d+ -> """, re.MULTILINE)
_NUMPY_TYPES = re.compile(r"(?:np\.(?:float|int)\d\d|array(?=\(\[))\(([^()]*+)\)")  # as pandas saves a list
_DIGIT = re.compile(r"\d")
_CONTROLS = re.compile("[\0\x1a\x1f\ufeff]+")  # padding, and the marks left by joining files


@dataclass(frozen=True)
class Sheet:
    name: str  # empty for a text file
    separator: str  # empty for a workbook
    rows: Iterable[Row]


def read_sheets(path: Path) -> Iterator[Sheet]:
    """The file's sheets, of which text has one. Errors that come later, from the rows, lack the path."""
    data = read_bytes(path, MAX_MEGABYTES)
    if not data:
        raise InputError(f"{path}: the file is empty")
    csv.field_size_limit(MAX_MEGABYTES * MEGABYTE)  # one cell may hold a whole curve
    if data.startswith(b"PK\x03\x04"):
        from pvmodel.files.workbook import workbook_rows

        return (Sheet(name, "", _in_columns(rows)) for name, rows in workbook_rows(data))
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{path}: this is {kind}; save the numbers as CSV or xlsx")
    text = _NUMPY_TYPES.sub(r"\1", _CONTROLS.sub("", decode(data)))
    if _MARKUP.match(text):
        raise InputError(f"{path}: this is JSON, XML or HTML; save the numbers as CSV or xlsx")
    sample = _sample_lines(text)
    separator, digits = _best_separator(sample)
    if any(map(_WRAPPING.search, sample)):
        inner, inner_digits = _best_separator([_WRAPPING.sub("", line) for line in sample])
        if inner_digits > _UNWRAPPING_GAIN * digits:
            text, separator, digits = _WRAPPING.sub("", text), inner, inner_digits
    if not digits:
        text, separator = _AROUND_LABELS.sub(" ", text), SPACES
    return iter([Sheet("", separator, _rows(text, separator))])


def _in_columns(rows: Iterator[Row]) -> Iterator[Row]:
    """Splits lines that lie whole in column A, as when a spreadsheet expected another separator."""
    first = list(islice(rows, 50))
    lines = [] if any(any(cells[1:]) for _, cells in first) else [_one_line(cells[0]) for _, cells in first]
    separator, digits = _best_separator(lines)
    for number, cells in chain(first, rows):
        whole = digits and cells[0] and not any(cells[1:])
        yield number, _split(_one_line(cells[0]), separator) if whole else cells


def _one_line(cell: str) -> str:
    return " ".join(cell.splitlines())


def _rows(text: str, separator: str) -> Iterator[Row]:
    # A stray quotation mark would swallow the rest of the file, so then no cell may span lines.
    if separator == SPACES or text.count('"') % 2:
        for number, line in enumerate(_lines(text), 1):
            yield number, _split(line, separator)
    else:
        reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            if cells:
                yield reader.line_num, cells


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARS) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _split(line: str, separator: str) -> list[str]:
    if separator != SPACES:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    line = line.replace('"', "").strip()
    if line[:1] in ("#", "%"):
        line = line[1:].lstrip()
    if line[:1].isalpha() and not line[-1].isdigit() and len(headings := _BETWEEN_HEADINGS.split(line)) > 1:
        return headings
    return _BETWEEN_CELLS.split(line)


def _sample_lines(text: str) -> list[str]:
    """Lines from all through the file, since a preamble may be long and in another style."""
    head = text[:_BLOCK_CHARS]
    if text.count('"') % 2 == 0 and any(line.count('"') % 2 for line in head.split("\n")):
        text = re.sub('"[^"]*"', lambda cell: cell[0].replace("\n", " "), head)
    starts = {text.rfind("\n", 0, len(text) * part // 8) + 1 for part in range(8)}
    runs = (text[start : start + _BLOCK_CHARS // 4].split("\n") for start in starts)
    return list(chain.from_iterable(islice(filter(str.strip, run), 12) for run in runs))


def _best_separator(lines: list[str]) -> tuple[str, float]:
    scores = ((mark, weight * _digits_explained(lines, mark)) for mark, weight in _SEPARATORS.items())
    return max(scores, key=itemgetter(1))


def _digits_explained(lines: list[str], separator: str) -> int:
    """Counts the digits in cells that are whole values. The right separator leaves the most."""
    digits = 0
    for line in lines:
        values = [cell for cell in _split(line, separator) if is_value(cell)]
        if len(values) > 1 or any(map(is_nested, values)):
            digits += len(_DIGIT.findall("".join(values)))
    return digits

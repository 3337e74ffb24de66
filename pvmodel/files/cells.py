"""Numbers as people and instruments write them: either decimal mark, thousands, units, lists."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from pvmodel.diode import Floats

PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}

_NESTED = r"""\s*+(?:[(\[]\s*+[(\[]\s*+-?\d|(?:\[\s*+)?\{\s*+["'])"""  # JSON, or a list of points
is_nested = re.compile(_NESTED).match
# Loose and quick: enough to tell a row of data from a row of words.
starts_like_value = re.compile(
    r"\s*+[(\[{]?\s*+[-+\u2212\u2013\uff0d]?[.,]?\d|.{0,30}\d:\d\d|" + _NESTED
).match
is_missing = re.compile(
    r"\s*+(?:[-_=*?.]*+|[-+]?(?:nan|inf|infinity)|n/?a|null|none|err|error|over(?:flow|load)?|o\.?l|#\S+[!?a])\s*+",
    re.IGNORECASE,
).fullmatch

_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])?"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d{1,3}(?:\.\d{3})+(?:,\d+)?"
    r"|\d+(?:[.,]\d*)?|[.,]\d+)"
    r"(?P<exponent>[ed][-+]?\d{1,3})?(?P<minus>-)?(?(open)\))"
    r"(?: ?± ?[\d.,]++)?"
    r" ?(?P<unit>(?P<prefix>[kmuμn]?)(?:(?:[va]|volts?|amps?|amp[eè]res?)(?: ?dc)?|w(?:/m\^?2)?|s)?)",
    re.IGNORECASE,
)
_LONGEST_NUMBER = 60
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}").fullmatch
_MOMENT = re.compile(
    r"(?:\w{1,9}[-/. ]\w{1,9}[-/. ]\d{1,4}[ T_-])?\d+:[\d:.]+(?:Z|[-+][\d:]+| [AP]M| UTC)?"
    r"|\d{1,4}([-/.])\w{1,3}\1\d{1,4}"
).fullmatch
_ITEM = r"(?:[-+\u2212\d.eE]++|nan|NaN)"
_LIST = re.compile(rf"[(\[{{]?\s*+(?:{_ITEM}[,;|\s]++){{3,}}+{_ITEM}?[)\]}}]?")
# SCPI's overflow is 9.9e37, and loggers write -9999 for a reading they lack.
_SMALLEST, _LARGEST, _NO_READING = 1e-30, 1e15, -9999.0


def match_number(cell: str) -> re.Match[str] | None:
    cell = cell.strip()
    if len(cell) > _LONGEST_NUMBER:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    return _NUMBER.fullmatch(cell)


def is_list(cell: str) -> bool:
    return bool(_LIST.fullmatch(cell.strip())) and not match_number(cell)


def is_value(cell: str) -> bool:
    cell = cell.strip()
    whole_json = is_nested(cell) and cell.count("[") == cell.count("]") and cell[-1] in ")]}"
    return bool(
        match_number(cell) or (len(cell) <= _LONGEST_NUMBER and _MOMENT(cell)) or whole_json or is_list(cell)
    )


def split_list(cell: str) -> list[str]:
    inside = cell.strip().strip("()[]{}").strip()
    for separator in ";|":
        if separator in inside:
            return inside.removesuffix(separator).split(separator)
    spaced = inside.split()
    decimal_commas = len(spaced) > 1 and all(map(match_number, spaced)) and not spaced[0].endswith(",")
    return spaced if decimal_commas or "," not in inside else inside.removesuffix(",").split(",")


def decimal_marks(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """The marks that these cells prove to be decimal, and those that may be grouping thousands."""
    proven, doubtful = set(), set()
    largest_whole, least_doubtful = 0.0, math.inf
    for number in filter(None, map(match_number, cells)):
        digits = number["digits"]
        marks = [char for char in digits if char in ".,"]
        if not marks:
            largest_whole = max(largest_whole, float(digits) if digits.isdecimal() else math.inf)
        elif _GROUPED(digits) and not number["exponent"]:
            doubtful.add(marks[0])
            least_doubtful = min(least_doubtful, float(digits.replace(",", ".")))
        else:
            proven.add(other_mark(marks[0]) if marks.count(marks[-1]) > 1 else marks[-1])
    if not proven and len(doubtful) == 1 and 50 * least_doubtful < largest_whole < 1000:
        proven.add(other_mark(*doubtful))  # 950 beside 1,020
    return proven, doubtful


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def parse_numbers(cells: list[str], grouping: str, scale: float, *, obey_units: bool = True) -> Floats:
    """The cells as numbers, with NaN for any that is none. `grouping` is their thousands mark, if any.

    A cell's own unit takes the place of `scale`, unless `obey_units` is false.
    """
    values = None
    if not grouping:
        with contextlib.suppress(ValueError):  # plain numbers are read much faster this way
            values = np.array([cell.replace(",", ".") for cell in cells], dtype=float)
    scales: Floats | float = scale
    if values is None:
        values, prefixes = np.array([_parse(cell, grouping) for cell in cells]).T
        scales = np.where(np.isnan(prefixes), scale, prefixes) if obey_units else scale
    values[np.abs(values) < _SMALLEST] = 0.0
    values[~(np.abs(values) < _LARGEST) | (values == _NO_READING)] = np.nan
    return np.asarray(values * scales)


def _parse(cell: str, grouping: str) -> tuple[float, float]:
    """The number, and the factor of its unit's prefix. NaN for either that the cell lacks."""
    number = match_number(cell)
    if not number:
        return math.nan, math.nan
    digits = number["digits"].replace(" ", "").replace("'", "")
    if "." in digits and "," in digits:
        digits = digits.replace(min(".,", key=digits.index), "")
    elif digits.count(".") + digits.count(",") > 1 or (grouping and grouping in digits and _GROUPED(digits)):
        digits = digits.replace(".", "").replace(",", "")
    value = float(digits.replace(",", ".") + (number["exponent"] or "").lower().replace("d", "e"))
    if number["sign"] == "-" or number["minus"] or number["open"]:
        value = -value
    return value, PREFIXES.get(number["prefix"].casefold(), math.nan) if number["unit"] else math.nan

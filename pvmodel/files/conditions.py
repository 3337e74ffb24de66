"""The irradiance and module temperature that a file states for its curves."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.headings import fold, interpret, standing, words
from pvmodel.files.table import Table
from pvmodel.files.vocabulary import Quantity, Standing
from pvmodel.module import ZERO_CELSIUS_KELVIN

Series = dict[str, list[Floats]]  # by the names in _RANGES

# A figure outside these is a code for no reading, or is in a unit that the file does not give.
_RANGES = {"irradiance": (2.0, 2000.0), "temperature": (-70.0, 120.0), "irradiance_change": (0.0, np.inf)}
_OF_SOMETHING_ELSE = re.compile(
    r"\b(?:ghi|dni|dhi|horiz\w*|direct|diffus\w*|spectral|nm|rear|albedo|power|amb\w*|air|co?eff\w*|noct"
    r"|set\w*|target|rated|standard|ref\w* irr\w*|change|fluctuation|threshold)\b"
).search
_OF_THE_MODULE = re.compile(r"\bt?(?:mod|cell|zell|celula|panel|pannea|back|pv|dut)|(?:mod|cell)\w*t").search
_OF_A_SENSOR = re.compile(r"\b(?:ref|monitor|pyrano)").search
_TEMPERATURE = re.compile(r"temp(?!s\b)|\bt(?:mod|cell|pv|\b.*\b(?:mod\w*|cell|(?:deg)?[cfk]$))").search
_SAYS_NO_MORE = re.compile(r"t|temp\w*|measured|thermocouple|in|deg\w*|celsius|[cfk]|\d+").fullmatch


def in_columns(table: Table, decimal: str | None) -> Series:
    """The columns that best give each condition, with a figure or NaN for each row."""
    named = []
    for column in table.columns:
        if _claim(column.heading) and column.holds_numbers:
            with suppress(InputError):  # a doubtful decimal mark here need not cost the curve
                named.append((column.heading, table.numbers(column, decimal, 1.0)))
    return _best(named)


def in_remarks(tables: list[Table], unread: list[Table], decimal: str | None) -> Series:
    """The figures given under each name, in the file's order: in its remarks, or else in its summaries."""
    by_name = defaultdict(list)
    for name, figure in tables[0].remarks.figures():
        by_name[name].append(figure)
    summaries = [in_columns(table, decimal) for table in unread]
    return {
        condition: [np.concatenate(parts)]
        for condition in _RANGES
        if (parts := [summary[condition][0] for summary in summaries if condition in summary])
    } | _best((name, np.array(figures)) for name, figures in by_name.items())


def typical(figures: Floats) -> float | None:
    known = figures[np.isfinite(figures)]
    return round(float(np.median(known)), 6) if known.size else None


def _best(named: Iterable[tuple[str, Floats]]) -> Series:
    claims = defaultdict(list)
    for name, figures in named:
        if claim := _claim(name):
            low, high = _RANGES[claim[0]]
            figures = _in_our_unit(claim[0], name, figures)
            if (in_range := (low <= figures) & (figures <= high)).any():
                claims[claim].append(np.where(in_range, figures, np.nan))
    return {condition: claims[condition, rank] for condition, rank in sorted(claims)}


def _claim(name: str) -> tuple[str, int] | None:
    """The condition that a name stands for, and its rank among such names."""
    if fold(name) == "irradiance_change":  # as the history exports it: a share
        return "irradiance_change", 0
    text, meaning = " ".join(words(name)), interpret(name)
    if _OF_SOMETHING_ELSE(text) or standing(name) <= Standing.CALCULATED or "%" in name:
        return None
    if meaning.quantity is Quantity.IRRADIANCE:
        return None if meaning.foreign_unit else ("irradiance", meaning.scale is not None)
    if not _TEMPERATURE(text) or _OF_A_SENSOR(text):
        return None
    of_module = bool(_OF_THE_MODULE(text))
    return ("temperature", of_module) if of_module or all(map(_SAYS_NO_MORE, text.split())) else None


def _in_our_unit(condition: str, name: str, figures: Floats) -> Floats:
    if condition != "temperature":
        return figures * (interpret(name).scale or 1.0)
    unit = words(name)[-1]
    if unit in ("f", "degf", "fahrenheit"):
        return (figures - 32) / 1.8
    return figures - ZERO_CELSIUS_KELVIN * (unit in ("k", "kelvin"))

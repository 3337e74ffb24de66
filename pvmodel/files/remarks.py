"""What a file says in words around its tables: in titles, preambles, footers and side notes."""

import re
from collections.abc import Iterator
from functools import cached_property

from pvmodel.files.cells import match_number
from pvmodel.files.headings import names_quantities

_MOST_LINES, _MOST_CELLS, _LONGEST_LINE = 50_000, 100, 500
_HAS_WORD = re.compile(r"(?<![\d.])[^\W\d]").search
# A small unit, unless it is that of a temperature coefficient or an irradiance.
_SMALL_UNIT = re.compile(
    r"(?P<declared>\b(?i:units?|einheit|unidad|unité|in|en)\b.{0,20}?)?[(\[]?(?<![A-Za-z])"
    r"(?:[mµμ](?=[AV]|W(?! ?/? ?cm))|(?<=[_(\[])m|(?i:milli))(?P<unit>(?i:[av]|w|amp\w*|volts?))"
    r"(?!(?!cm)[A-Za-z]| ?/ ?(?:[°ºK]|deg|C\b))\S{0,8}"
)
_UNIT = r"[ \t]?[(\[]?(?:[km]?W ?/? ?c?m[-^⁻]*[2²]|(?i:suns?)\b|(?:[°º]|(?i:deg) ?)?[CFK]\b|℃)[)\]]?"
_FIGURE = re.compile(rf"(?<![\w.,/^-])([-+]?\d++(?:[.,]\d++)?)(?![:/.-]\d)({_UNIT})?(?!\w)")

_NUMBER = r"[\s:=]*+-?(\d*+[.,]?\d++(?:e[-+]?\d{1,2})?)"
_KEY_FIGURES = {
    "i_sc": re.compile(rf"(?i)\bi_?sc(?: ?[(\[/] ?A[)\]]?)?{_NUMBER}(?!\s*+(?:%|\w*/))"),
    "p_mp": re.compile(rf"(?i)\bp_?m(?:ax|pp?)(?: ?[(\[/] ?W[)\]]?)?{_NUMBER}(?!\s*+(?:%|kW|\w*/))"),
    "cm2": re.compile(rf"(?i)\barea\b(?=.{{0,24}}cm.?[2²])(?: ?[(\[/] ?cm.?[2²][)\]]?)?{_NUMBER}"),
}


class Remarks:
    def __init__(self) -> None:
        self._lines: list[str] = []

    def add(self, cells: list[str], joint: str) -> None:
        line = joint.join(cell[:_LONGEST_LINE] for cell in cells[:_MOST_CELLS])[:_LONGEST_LINE]
        if len(self._lines) < _MOST_LINES and _HAS_WORD(line):
            self._lines.append(line)

    @cached_property
    def small_units(self) -> dict[str, re.Match[str]]:
        """The plainest mention of mA or mW, by "a", and of mV, by "v". A current's heading is not one."""
        found = [
            match
            for line in self._lines
            for match in _SMALL_UNIT.finditer(line)
            if match["unit"] in "wW" or "cm" in match[0] or not _is_header(line.split("\t"))
        ]
        found.sort(key=lambda match: bool(match["declared"]))
        return {"v" if match["unit"][0] in "vV" else "a": match for match in found}

    @cached_property
    def key_figures(self) -> dict[str, float]:
        """The largest Isc, maximum power and area that the file states."""
        text = "\n".join(self._lines)
        return {
            name: max(float(figure.replace(",", ".")) for figure in figures)
            for name, pattern in _KEY_FIGURES.items()
            if (figures := pattern.findall(text))
        }

    def figures(self) -> Iterator[tuple[str, float]]:
        """Each figure, with the words before it and its unit: "G = 812 W/m2" gives ("G = W/m2", 812)."""
        for line in self._lines:
            name, start = "", 0
            for figure in _FIGURE.finditer(line):
                before = line[start : figure.start()]
                set_apart = before.rstrip(" ").endswith(("\t", ":", "="))
                if set_apart or (figure[2] and "(" not in figure[2]):  # and not as in "Sensor 1 (C)"
                    name, start = before if _HAS_WORD(before) else name, figure.end()
                    yield " ".join(f"{name} {figure[2] or ''}".split()), float(figure[1].replace(",", "."))


def _is_header(cells: list[str]) -> bool:
    return names_quantities([cell for cell in cells if not match_number(cell)])

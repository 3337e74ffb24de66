"""What a column's heading says that it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pvmodel.files.cells import is_missing, match_number
from pvmodel.files.vocabulary import (
    DENSITY,
    QUALIFIERS,
    REWRITES,
    SECONDS,
    SHORT_WORDS,
    SYMBOLS,
    UNIT_PREFIXES,
    UNITS,
    WORDS,
    Quantity,
    Standing,
)


@dataclass(frozen=True)
class Meaning:
    quantity: Quantity | None = None
    scale: float | None = None  # to volts, amps, W/m2 or seconds; None if no unit is given
    foreign_unit: str = ""  # a unit that does not suit the quantity, such as a current in volts
    per_area: str = ""  # of a current density: "cm2", "m2", or "unit of area" if it is not given
    standing: Standing = Standing.MEASURED
    tag: str = ""  # what else the heading says: "2" in "V2 (mV)"


_QUALIFIER = "|".join(QUALIFIERS.values())
# A symbol run together with its qualifier, as in "Isc" and "darkV". "Inv" is an inverter.
_JOINED_SYMBOL = re.compile(f"([vuijp])({_QUALIFIER})|(?!inv)({_QUALIFIER})([vuij])")
_IRRADIANCE_UNIT = re.compile(r"(?<![a-z])([km]?)w ?(?:/|_|per|\.)? ?(c?m) ?(?:\^? ?-?2|\ufffd)")
_IRRADIANCE_LEVEL = re.compile(r"\d ?w ?/ ?m")
_PER_AREA = re.compile(
    r"(?:(?<=\ba)|(?<=[_muμn]a))[ /_.·⋅*-]{0,3}(?:per.)?(?:sq\.? ?)?(cm|mm?(?=[-^*{ ]*2))(?:[-^*{a ]*2\}?)?"
)
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_NOT_A_UNIT = re.compile(
    r"%|counts?|lsb|adc|pa|a\.u\.|p\.?u\.?|[x*]? ?[\d.,e^-]+ ?[mk]?[va]"
    r"|\S?[^ -~][va]"  # a micro sign that a wrong code page has spoilt
)
_MULTIPLIER = re.compile(r"10(?:\^[-\u2212]?|\u2212)\d|(?<=[va] )[x*] ?10+(?=[)\]])")
_JOINED_UNIT = re.compile(r"(?<=[A-Za-z])(?=m[AV](?:\b|cm))")  # as in "IpvmA"
_LONG_WORD = re.compile("|".join([*WORDS.values(), r"\b[vu](?=mv\b)|\bi(?=ma\b)"]))
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_LONGEST = 160
MOST_HEADINGS = 500
TELLING = (Quantity.VOLTS, Quantity.AMPS, Quantity.IRRADIANCE, Quantity.TIME)


def fold(text: str) -> str:
    """The text without case, accents or stray spaces."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST]).replace("\u2212", "-")
    return " ".join("".join(char for char in letters if not unicodedata.combining(char)).casefold().split())


def words(text: str) -> list[str]:
    return _TOKEN.findall(fold(text))


def is_unit(cell: str) -> bool:
    """Whether the cell is a unit and no more, like "[mA]" or "Volt DC"."""
    tokens = [token for token in words(cell) if token not in ("dc", "in")]
    if len(tokens) == 1:
        return _unit(tokens[0]) is not None
    text = fold(cell).strip("()[]")
    return bool(_IRRADIANCE_UNIT.fullmatch(text) or re.fullmatch("[mu]?a" + _PER_AREA.pattern, text))


def names_quantities(row: list[str]) -> bool:
    """Whether the row could be a header that we understand, and is not a setting like "Voltage, 40"."""
    filled = [cell for cell in row if not is_missing(cell)][:MOST_HEADINGS]
    if len(filled) < 2 or (len(filled) == 2 and match_number(filled[1])):
        return False
    return any(
        each.quantity in TELLING and each.standing > Standing.SUMMARY for each in map(interpret, filled)
    )


@lru_cache(maxsize=4096)
def standing(text: str) -> Standing:
    """The lowest standing that any of the text's words gives it."""
    tokens = _tokens(_plain(text))
    ranks = (rank for rank, pattern in QUALIFIERS.items() if any(re.fullmatch(pattern, t) for t in tokens))
    return next(ranks, Standing.MEASURED)


@lru_cache(maxsize=4096)
def interpret(heading: str) -> Meaning:
    """The quantity, unit and standing that a heading names."""
    text = _plain(heading)
    flux = _IRRADIANCE_UNIT.search(text)
    if flux and not _IRRADIANCE_LEVEL.search(text):
        return Meaning(Quantity.IRRADIANCE, UNIT_PREFIXES[flux[1]] * (1e4 if flux[2] == "cm" else 1))
    area = _PER_AREA.search(text)
    text = _PER_AREA.sub("", _IRRADIANCE_UNIT.sub("", text))
    brackets = [inside.strip() for inside in _BRACKETED.findall(text)]
    stated = next((inside for inside in brackets if _unit(inside) or _NOT_A_UNIT.fullmatch(inside)), "")
    text_without_unit = _BRACKETED.sub(lambda match: " " if match[1].strip() == stated else match[0], text)
    tokens = _tokens(DENSITY.sub(" ", text_without_unit))
    quantity, name = _named(tokens)
    rank = standing(text_without_unit)
    if overruled := _named_with_unit(tokens, stated, quantity):
        (quantity, name), rank = overruled, min(rank, Standing.INDIRECT)
    rest = [token for at, token in enumerate(tokens) if token != name or at != tokens.index(name)]

    unit = _unit(stated)
    if not stated:
        unit, unit_token = _unit_among(rest, quantity)
        rest = [token for token in rest if token != unit_token]
    if quantity is None:
        quantity = unit[0] if unit else None
    if quantity in (Quantity.VOLTS, Quantity.AMPS) and (multiplier := _MULTIPLIER.search(text)):
        unit, stated = None, multiplier[0]
    suits = unit is not None and unit[0] is quantity
    is_density = quantity is Quantity.AMPS and (DENSITY.search(text) or (name == "j" and not suits))
    is_unsure = is_density and not (area or stated)  # the "a" of "Current density_a" names a pixel
    return Meaning(
        quantity,
        scale=unit[1] if unit and suits and not (is_unsure and unit[1] == 1) else None,
        foreign_unit="" if suits else stated,
        per_area=f"{area[1]}2" if area else "unit of area" if is_density else "",
        standing=rank,
        tag=" ".join(rest),
    )


def _plain(heading: str) -> str:
    text = fold(_JOINED_UNIT.sub(" ", heading[:_LONGEST]))
    for pattern, replacement in REWRITES.items():
        text = re.sub(pattern, replacement, text)
    return text


def _tokens(text: str) -> list[str]:
    tokens: list[str] = []
    for token in _TOKEN.findall(_LONG_WORD.sub(r" \g<0> ", text)):
        joined = _JOINED_SYMBOL.fullmatch(token)
        tokens += filter(None, joined.groups()) if joined else [token]
    return tokens


def _named(tokens: list[str]) -> tuple[Quantity | None, str]:
    for quantity, pattern in WORDS.items():
        for token in tokens:
            if re.fullmatch(f"{pattern}|{SHORT_WORDS.get(quantity, pattern)}", token):
                return quantity, token
    if "i" in tokens and ("v" in tokens or "u" in tokens):  # a curve's name or a formula: "I-V", "R = U/I"
        return None, ""
    for token in tokens:
        for quantity, pattern in SYMBOLS.items():
            if re.fullmatch(pattern, token):
                return quantity, token
    return None, ""


def _named_with_unit(tokens: list[str], stated: str, first: Quantity | None) -> tuple[Quantity, str] | None:
    """A voltage or current that the unit bears out, behind another name: "Power meter voltage (V)"."""
    unit = _unit(stated or "".join(tokens[-1:]))
    if not unit or unit[0] is first or unit[0] not in (Quantity.VOLTS, Quantity.AMPS):
        return None
    return next(((unit[0], token) for token in tokens if re.fullmatch(WORDS[unit[0]], token)), None)


def _unit_among(tokens: list[str], quantity: Quantity | None) -> tuple[tuple[Quantity, float] | None, str]:
    """A unit without brackets. A lone letter is one only at the end, so "a" may name a channel."""
    units = [(unit, token) for token in tokens if (unit := _unit(token))]
    for unit, token in sorted(units, key=lambda found: -len(found[1])):
        if unit[0] is quantity or (quantity is None and (len(token) > 1 or token == tokens[-1])):
            return unit, token
    return None, ""


def _unit(token: str) -> tuple[Quantity, float] | None:
    token = token.removesuffix(" dc")
    for quantity, pattern in UNITS.items():
        if match := pattern.fullmatch(token):
            return quantity, UNIT_PREFIXES[match["prefix"] or ""]
    if token in ("sun", "suns"):
        return Quantity.IRRADIANCE, 1000.0
    return next(
        ((Quantity.TIME, scale) for names, scale in SECONDS.items() if re.fullmatch(names, token)), None
    )

"""What a column's heading says that it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import lru_cache

from pvmodel.files.cells import PREFIXES


class Quantity(Enum):
    VOLTS = auto()
    AMPS = auto()
    WATTS = auto()
    IRRADIANCE = auto()
    TIME = auto()
    OTHER = auto()  # known to be none of these


class Standing(IntEnum):
    """How well a column can serve as the measured curve."""

    SUMMARY = auto()  # Voc, a range, an error
    DERIVED = auto()  # a set point, a fit, a translation to STC, another circuit
    MEASURED = auto()


@dataclass(frozen=True)
class Meaning:
    quantity: Quantity | None = None
    scale: float | None = None  # to volts, amps, W/m2 or seconds; None if no unit is given
    foreign_unit: str = ""  # a unit that does not suit the quantity, such as a current in volts
    per_area: str = ""
    standing: Standing = Standing.MEASURED
    tag: str = ""  # what else the heading says: "2" in "V2 (mV)"


# Found even inside a longer word, as in "Modulspannung" and "busVoltage". The first quantity named wins.
_WORDS = {
    Quantity.OTHER: "temperatur[ea]?|resist[ae]n[a-z]+|widerstand|efficiency|humidity|wind|pressure|duty",
    Quantity.TIME: "timestamp|datetime|zeit(?:stempel)?|datum|tiempo|fecha|horodatage|elapsed",
    Quantity.WATTS: "power|leistung|puissance|potencia(?!l)|potenza",
    Quantity.IRRADIANCE: "irrad[a-z]*|strahlung|eclairement|ensoleillement|rayonnement|radia[ct]ion"
    "|pyranometer",
    Quantity.VOLTS: "volta[gj]e[sm]?|spannung|tension(?:es|e|s)?|tensao|spanning|poten[ct]i[ae]l"
    "|电压|電圧|напряжение",
    Quantity.AMPS: "currents?|strom(?:stae?rke)?|courants?|intensite|corri?entes?|intensidad"
    "|stroom|ampera[gj]e|电流|電流",
}
_SHORT_WORDS = {
    Quantity.OTHER: "temp|ohms?|ff|eta",
    Quantity.TIME: "time|date|temps|heure|hora|epoch|utc",
    Quantity.IRRADIANCE: "ghi|poa|gti|global|irr",
}
_SUFFIX = (
    "(?:pv|dc|raw|meas|measured|mess?|med|ist|avg|opc|stc|out|in|load|panel|cell|mod|module|string|array"
    "|set|soll|src|bias)?"
)
_SYMBOLS = {
    Quantity.VOLTS: f"[vu]{_SUFFIX}",
    Quantity.AMPS: f"[ij]{_SUFFIX}|curr?",
    Quantity.WATTS: f"p{_SUFFIX}",
    Quantity.TIME: "t",
    Quantity.IRRADIANCE: "g",
}
_PREFIX = "(?P<prefix>milli|mili|micro|kilo|[kmuμn])?"
_UNITS = {
    Quantity.VOLTS: re.compile(_PREFIX + "(?:v|vdc|volts?|voltios?)"),
    Quantity.AMPS: re.compile(_PREFIX + "(?:a|(?<=m)adc|amps?|amperes?|amperios?)"),
    Quantity.WATTS: re.compile(_PREFIX + "(?:w|watts?)"),
}
_PREFIXES = PREFIXES | {"milli": 1e-3, "mili": 1e-3, "micro": 1e-6, "kilo": 1e3}
_SECONDS = {
    "s|secs?|seconds?|sekunden?|secondes?|segundos?": 1.0,
    "ms|msec|millis|milliseconds?": 1e-3,
    "us|μs|micros|microseconds?": 1e-6,
    "mins?|minutes?|minuten|minutos?": 60.0,
    "h|hrs?|hours?|stunden?|heures|horas": 3600.0,
    "days?": 86400.0,
}
_SUMMARY = re.compile(
    "[vuijp]?(?:oc|sc|mpp?|max|min)|maximum|minimum|open|short|std|stdev|sigma|error|err|uncertainty|range|limit"
    "|compliance|step|offset|gain|status|unit|leerlauf|kurzschluss|icc|[vu]c[ao]|court|corto(?:circuito)?"
    "|ouvert|abierto|vide|δ[vui]?|fehler|(?:mess)?unsicherheit|abweichung|erreur|incertitude|incertidumbre"
)
_DERIVED = re.compile(
    "[vui]?(?:set|soll|stc|src|out)|setpoints?|target|source|command(?:ed)?|consign[ae]|applied|control"
    "|ref|reference|fit(?:ted)?|calcul[ae][a-z]*|berechnet|th?eor[ei][a-z]+|simul[aei][a-z]*|ln|log|abs"
    "|corr|corrected|korrigiert|corrigee?|corregid[ao]|translated|model[elo]?|expected|nominal|predicted"
    "|shunt|adc|dac|batt?|batt?er(?:y|ie|ia)|ac|grid|supply|sensor|dark|norm|normali[sz]ed"
)
_IRRADIANCE_UNIT = re.compile(r"(?<![a-z])([km]?)w ?(?:/|_|per|\.)? ?(c?m) ?(?:\^? ?-?2|\ufffd)")
_IRRADIANCE_LEVEL = re.compile(r"\d ?w ?/ ?m")
_PER_AREA = re.compile(r"(?<=a)[ /_.]{1,3}(c?m)\^?-?2")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_NOT_A_UNIT = re.compile(
    r"%|counts?|lsb|adc|pa|a\.u\.|p\.?u\.?|[x*]? ?[\d.,e^-]+ ?[mk]?[va]"
    r"|\S?[^ -~][va]"  # a micro sign that a wrong code page has spoilt
)
_MULTIPLIER = re.compile(r"10(?:\^[-\u2212]?|\u2212)\d|(?<=[va] )[x*] ?10+(?=[)\]])")
_JOINED_UNIT = re.compile(r"(?<=[A-Za-z])(?=m[AV]\b)")  # as in "IpvmA"
_SPACED_PREFIX = re.compile(r"(?<=[(\[][kmμ]) (?=[va][)\]])")
# In French and Spanish, an intensity is a current unless it is of light.
_OF_LIGHT = re.compile(r"(?=intensi(?:te|dad) (?:de (?:la )?)?(?:lumi|luz|sol))")
_LONG_WORD = re.compile("|".join([*_WORDS.values(), r"\b[vu](?=mv\b)|\bi(?=ma\b)"]))
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_LONGEST = 160


def fold(text: str) -> str:
    """Without case, accents or stray spaces."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST].replace("\u2212", "-"))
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


@lru_cache(maxsize=4096)
def interpret(heading: str) -> Meaning:
    text = _OF_LIGHT.sub("irradiance ", _SPACED_PREFIX.sub("", fold(_JOINED_UNIT.sub(" ", heading))))
    light = _IRRADIANCE_UNIT.search(text)
    if light and not _IRRADIANCE_LEVEL.search(text):
        return Meaning(Quantity.IRRADIANCE, _PREFIXES[light[1]] * (1e4 if light[2] == "cm" else 1))
    area = _PER_AREA.search(text)
    text = _PER_AREA.sub("", _IRRADIANCE_UNIT.sub("", text))
    brackets = [inside.strip() for inside in _BRACKETED.findall(text)]
    stated = next((inside for inside in brackets if _unit(inside) or _NOT_A_UNIT.fullmatch(inside)), "")
    tokens = _TOKEN.findall(_LONG_WORD.sub(r" \g<0> ", _without(stated, text)))
    quantity, name = _named(tokens)
    standing = _standing(tokens, per_area=bool(area))
    if overruled := _named_with_unit(tokens, stated, quantity):
        (quantity, name), standing = overruled, min(standing, Standing.DERIVED)
    rest = [token for token in tokens if token != name]

    unit = _unit(stated)
    if not stated:
        unit, unit_token = _unit_among(rest, quantity)
        rest = [token for token in rest if token != unit_token]
    if quantity is None:
        quantity = unit[0] if unit else None
    if quantity in (Quantity.VOLTS, Quantity.AMPS) and (multiplier := _MULTIPLIER.search(text)):
        unit, stated = None, multiplier[0]
    suits = unit is not None and unit[0] is quantity
    return Meaning(
        quantity,
        scale=unit[1] if unit and suits else None,
        foreign_unit="" if suits else stated,
        per_area=f"{area[1]}2" if area else "",
        standing=standing,
        tag=" ".join(token for token in [name[1:] if _is_symbol(name) else "", *rest] if token),
    )


def _without(unit: str, text: str) -> str:
    return _BRACKETED.sub(lambda match: " " if match[1].strip() == unit else match[0], text)


def _named(tokens: list[str]) -> tuple[Quantity | None, str]:
    for quantity, pattern in _WORDS.items():
        for token in tokens:
            if re.fullmatch(f"{pattern}|{_SHORT_WORDS.get(quantity, pattern)}", token):
                return quantity, token
    if "i" in tokens and ("v" in tokens or "u" in tokens):  # a curve's name or a formula: "I-V", "R = U/I"
        return None, ""
    for token in tokens:
        for quantity, pattern in _SYMBOLS.items():
            if re.fullmatch(pattern, token):
                return quantity, token
    return None, ""


def _named_with_unit(tokens: list[str], stated: str, first: Quantity | None) -> tuple[Quantity, str] | None:
    """A voltage or current that the unit bears out, behind another name: "Power meter voltage (V)"."""
    unit = _unit(stated or "".join(tokens[-1:]))
    if not unit or unit[0] is first or unit[0] not in (Quantity.VOLTS, Quantity.AMPS):
        return None
    return next(((unit[0], token) for token in tokens if re.fullmatch(_WORDS[unit[0]], token)), None)


def _is_symbol(name: str) -> bool:
    return bool(re.fullmatch(f"[vuij]{_SUFFIX}", name))


def _unit_among(tokens: list[str], quantity: Quantity | None) -> tuple[tuple[Quantity, float] | None, str]:
    """A unit without brackets. A lone letter is one only at the end, so "a" may name a channel."""
    units = [(unit, token) for token in tokens if (unit := _unit(token))]
    for unit, token in sorted(units, key=lambda found: -len(found[1])):
        if unit[0] is quantity or (quantity is None and (len(token) > 1 or token == tokens[-1])):
            return unit, token
    return None, ""


def _unit(token: str) -> tuple[Quantity, float] | None:
    token = token.removesuffix(" dc")
    for quantity, pattern in _UNITS.items():
        if match := pattern.fullmatch(token):
            return quantity, _PREFIXES[match["prefix"] or ""]
    if token in ("sun", "suns"):
        return Quantity.IRRADIANCE, 1000.0
    return next(
        ((Quantity.TIME, scale) for names, scale in _SECONDS.items() if re.fullmatch(names, token)), None
    )


def _standing(tokens: list[str], *, per_area: bool) -> Standing:
    if any(map(_SUMMARY.fullmatch, tokens)):
        return Standing.SUMMARY
    return Standing.DERIVED if per_area or any(map(_DERIVED.fullmatch, tokens)) else Standing.MEASURED

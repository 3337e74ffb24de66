"""Reads a PAN file: a module's datasheet in PVsyst's text format, which makers publish."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pvmodel.errors import InputError
from pvmodel.files.table import printable
from pvmodel.files.text import decode, read_bytes


class _Coefficient(NamedTuple):
    key: str
    unit: str
    rating: str | None  # what it changes, if it is in mA or mV
    lowest_percent: float  # per K, among real modules
    highest_percent: float


_MAX_MEGABYTES = 1
_RATINGS = {"v_oc": "Voc", "i_sc": "Isc", "v_mp": "Vmp", "i_mp": "Imp"}
_STC = {"GRef": 1000.0, "TRef": 25.0}
# PVsyst writes 0 for a coefficient that is not given, and some programs write other units under its keys.
_COEFFICIENTS = {
    "alpha_sc": _Coefficient("muISC", "mA/K", "i_sc", 0.002, 0.3),
    "beta_voc": _Coefficient("muVocSpec", "mV/K", "v_oc", -0.7, -0.1),
    "gamma_pmp": _Coefficient("muPmpReq", "%/K", None, -0.9, -0.05),
}
_ENTRY = re.compile(r"(?m)^[ \t]*+(\w++)[ \t]*+=(.*)")


@dataclass(frozen=True)
class PanModule:
    name: str
    technology: str  # PVsyst's word, such as mtSiMono or mtCdTe
    settings: dict[str, float]  # by the keys of [array.module], and in their units
    notes: tuple[str, ...]  # what the file did not give, fit to show


def read_pan(path: Path) -> PanModule:
    data = read_bytes(path, _MAX_MEGABYTES)
    try:
        return _module(_entries(decode(data)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _entries(text: str) -> dict[str, str]:
    """The first value of each key, by the key in lower case."""
    pairs = [(key.casefold(), value.strip()) for key, value in _ENTRY.findall(text)]
    modules = sum((key, value.casefold()) == ("pvobject_", "pvmodule") for key, value in pairs)
    if modules > 1:
        raise InputError(f"holds {modules} modules; keep one")
    if not modules and "\0" in text:
        raise InputError(
            "this is a binary file, as PAN files were before PVsyst 6.40. Ask the maker for a newer one, "
            "save it again from PVsyst, or leave out --module and type in the datasheet's figures"
        )
    if not modules:
        raise InputError("not a module's PAN file, which begins with PVObject_=pvModule")
    return dict(reversed(pairs))


def _module(entries: dict[str, str]) -> PanModule:
    for key, standard in _STC.items():
        if (stated := _number(entries, key)) not in (None, standard):
            raise InputError(f"its ratings are for {key}={stated:g}, but pvpeak needs those at {standard:g}")
    settings = {name: _required(entries, key) for name, key in _RATINGS.items()}
    # NCelS counts cells in series already: a module of 144 half cells has NCelS=72 and NCelP=2.
    settings["cells_in_series"] = _count(_required(entries, "NCelS"), "NCelS")
    notes = []
    if (diodes := _number(entries, "NDiode")) is None:
        notes.append("The file does not give NDiode, so check bypass_diodes.")
    else:
        settings["bypass_diodes"] = _count(diodes, "NDiode")
    for name, (key, unit, rating, lowest, highest) in _COEFFICIENTS.items():
        stated = _number(entries, key) or 0.0
        value = round(stated / 1000, 9) if rating else stated
        if lowest <= (100 * value / settings[rating] if rating else value) <= highest:
            settings[name] = value
        else:
            why = f"gives {key}={stated:g}, which is unlikely in {unit}"
            notes.append(
                f"The file {why if stated else f'does not give {key}'}, so put in {name} from the "
                "datasheet. Until then it has its default."
            )
    name = printable(f"{entries.get('manufacturer', '')} {entries.get('model', '')}", 80)
    return PanModule(name or "An unnamed module", entries.get("technol", ""), settings, tuple(notes))


def _number(entries: dict[str, str], key: str) -> float | None:
    if not (text := entries.get(key.casefold())):
        return None
    try:
        value = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{key} should be a number, not {printable(text)!r}")
    return value


def _required(entries: dict[str, str], key: str) -> float:
    value = _number(entries, key)
    if value is None or value <= 0:
        raise InputError(f"{key} is missing" if value is None else f"{key} should be above 0, not {value:g}")
    return value


def _count(value: float, key: str) -> int:
    if not value.is_integer():
        raise InputError(f"{key} should be a whole number, not {value:g}")
    return int(value)

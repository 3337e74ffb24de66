"""The California Energy Commission's list of modules, in the copy that pvlib ships."""

import csv
import difflib
import re
import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from pvmodel.errors import InputError
from pvmodel.module import Datasheet

_MOST_LISTED = 15


class ListedModule(NamedTuple):
    name: str
    technology: str
    cells: int
    sheet: Datasheet

    @property
    def crystalline(self) -> bool:
        return self.technology.endswith("c-Si")

    @property
    def likely_bypass_diodes(self) -> int:
        """The list does not say. A thin-film module has at most one, across all of it."""
        if not self.crystalline:
            return 1
        return min(max(round(self.sheet.v_oc / 12), 1), 3)

    def __str__(self) -> str:
        return f"{self.name} ({self.sheet.v_mp * self.sheet.i_mp:.0f} W, Voc {self.sheet.v_oc:g} V)"


@cache
def listed_modules() -> tuple[ListedModule, ...]:
    # Importing pvlib would take seconds on a Pi, and only its file is needed.
    spec = find_spec("pvlib")
    folder = Path(spec.origin).parent / "data" if spec and spec.origin else None
    paths = sorted(folder.glob("sam-library-cec-modules-*.csv")) if folder else []
    if not paths:
        raise InputError("pvlib's list of modules is not installed; leave out --module and use the datasheet")
    ratings = ("V_oc_ref", "I_sc_ref", "V_mp_ref", "I_mp_ref", "alpha_sc", "beta_oc")
    with paths[-1].open(encoding="utf-8", newline="") as file:
        return tuple(
            ListedModule(
                row["Name"], row["Technology"], int(row["N_s"]), Datasheet(*(float(row[k]) for k in ratings))
            )
            for row in csv.DictReader(file)
            if row["N_s"].isdecimal()  # rows of units come first
        )


def find_module(query: str) -> ListedModule:
    """The one module whose name holds the query, whatever its case, spaces and punctuation."""
    words = _words(query)
    if not words:
        raise InputError('give part of the module\'s name, such as "CS6P-250P"')
    if exact := [m for m in listed_modules() if m.name.casefold() == query.strip().casefold()]:
        return exact[0]
    whole = "".join(words)
    squeezed = [("".join(_words(module.name)), module) for module in listed_modules()]
    found = [(name, module) for name, module in squeezed if whole in name]
    found = found or [(name, module) for name, module in squeezed if _has_in_order(name, words)]
    if not found:
        raise InputError(_none_found(query, whole, squeezed))
    # CS6P-250P is a whole model's name, though CS6P-250PX begins with it too.
    complete = [module for _, module in found if _ends_with_model(module.name, words)]
    matches = complete if len(complete) == 1 else [module for _, module in found]
    if len(matches) > 1:
        more = f"\n  and {len(matches) - _MOST_LISTED} more" if len(matches) > _MOST_LISTED else ""
        listing = "".join(f"\n  {module}" for module in matches[:_MOST_LISTED])
        raise InputError(f"{len(matches)} modules match {query!r}. Give more of one's name:{listing}{more}")
    return matches[0]


def _words(text: str) -> list[str]:
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return re.findall(r"[^\W_]+", unaccented.casefold())


def _has_in_order(name: str, words: list[str]) -> bool:
    at = 0
    for word in words:
        if (at := name.find(word, at)) < 0:
            return False
        at += len(word)
    return True


def _ends_with_model(name: str, words: list[str]) -> bool:
    """Whether the query ends with the whole of the name's last word."""
    model = _model(name)
    return not model.isdecimal() and "".join(words).endswith(model)


def _model(name: str) -> str:
    return "".join(_words(name.split()[-1]))


def _none_found(query: str, whole: str, names: list[tuple[str, ListedModule]]) -> str:
    endings = {name[-len(whole) :]: module for name, module in names}
    endings |= {_model(module.name): module for _, module in names}
    nearest = difflib.get_close_matches(whole[:80], endings, n=5, cutoff=0.8)
    close = dict.fromkeys(endings[ending] for ending in nearest)
    return (
        f"no module in the CEC list matches {query!r}. The list ends in 2019; for a module that it lacks, "
        "leave out --module and type in the datasheet's figures."
        + (" The nearest names are:" if close else "")
        + "".join(f"\n  {module}" for module in close)
    )

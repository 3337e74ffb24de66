"""The California Energy Commission's list of modules. data/README.md gives its source."""

import csv
import difflib
import gzip
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pvmodel.errors import InputError
from pvmodel.module import Datasheet

LIST_PATH = Path(__file__).parent / "data" / "cec-modules.csv.gz"
_MOST_LISTED = 15
_VOLTS_PER_DIODE = 12  # the Voc of about 20 silicon cells


class ListedModule(NamedTuple):
    name: str
    technology: str
    cells: int
    sheet: Datasheet
    gamma_pmp: float  # %/K

    @property
    def crystalline(self) -> bool:
        return self.technology.endswith("c-Si")

    @property
    def likely_bypass_diodes(self) -> int:
        """Guess the number of bypass diodes, which the list omits. Thin film has at most one."""
        if not self.crystalline:
            return 1
        return min(max(round(self.sheet.v_oc / _VOLTS_PER_DIODE), 1), 3)

    def __str__(self) -> str:
        return f"{self.name} ({self.sheet.v_mp * self.sheet.i_mp:.0f} W, Voc {self.sheet.v_oc:g} V)"


@cache
def listed_modules() -> tuple[ListedModule, ...]:
    with gzip.open(LIST_PATH, "rt", encoding="utf-8", newline="") as file:
        return tuple(
            ListedModule(
                row["name"],
                row["technology"],
                int(row["cells"]),
                Datasheet(*(float(row[rating]) for rating in Datasheet._fields)),
                float(row["gamma_pmp"]),
            )
            for row in csv.DictReader(file)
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
        "give its PAN file to `pvpeak init --module`, or type in the datasheet's figures."
        + (" The nearest names are:" if close else "")
        + "".join(f"\n  {module}" for module in close)
    )

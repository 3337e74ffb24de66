"""The settings file that a new user starts from: the shipped example, with their array filled in."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controller.core.settings import ModuleSettings
from pvmodel.cec import ListedModule, find_module
from pvmodel.errors import InputError
from pvmodel.files.toml import validate
from pvmodel.pan import read_pan
from pvpeak.shipped import EXAMPLE

_COMMENT_COLUMN = 27
# Each technology, by the words of the CEC list and of PVsyst. The list's "Thin Film" does not say which.
_TECHNOLOGIES = {
    "silicon": "(?:mono|multi)-c-si|mtsi(?:mono|poly)|mt(?:si)?hit",
    "cdte": "(?:mt)?cdte",
    "cigs": "cigs|mtcig?s",
    "amorphous": "mt(?:asi|siamorp|ucsi).*",
    "other": "thin film",
}


@dataclass(frozen=True)
class ChosenModule:
    name: str
    source: str
    settings: dict[str, Any]  # by the keys of [array.module]
    notes: tuple[str, ...]  # what the user should check

    def __str__(self) -> str:
        watts = self.settings["v_mp"] * self.settings["i_mp"]
        return f"{self.name} ({watts:.0f} W, Voc {self.settings['v_oc']:g} V)"


def choose_module(name_or_path: str) -> ChosenModule:
    """The module in this PAN file, or the one with this name in the CEC list."""
    path = Path(name_or_path)
    if path.suffix.lower() == ".pan" or os.path.isfile(path):  # noqa: PTH113 (Path raises on a long name)
        return from_pan_file(path)
    return from_list(find_module(name_or_path))


def from_list(listed: ListedModule) -> ChosenModule:
    diodes = listed.likely_bypass_diodes
    settings = listed.sheet._asdict() | {"cells_in_series": listed.cells, "bypass_diodes": diodes}
    settings |= {"gamma_pmp": listed.gamma_pmp} | _technology(listed.technology)
    note = f"The list does not give bypass diodes, so {diodes} is a guess."
    return ChosenModule(listed.name, "the CEC list", settings, (note,))


def from_pan_file(path: Path) -> ChosenModule:
    pan = read_pan(path)
    # Some makers count both rows of half cells as in series. The fit counts one.
    cells = validate(pan.settings, ModuleSettings, path).fitted().cells_in_series
    settings = pan.settings | {"cells_in_series": cells} | _technology(pan.technology)
    return ChosenModule(pan.name, "its PAN file", settings, pan.notes)


def _technology(word: str) -> dict[str, Any]:
    """The setting, or nothing for a word that we do not know."""
    names = [name for name, known in _TECHNOLOGIES.items() if re.fullmatch(known, word.lower())]
    return {"technology": names[0]} if names else {}


def starter_settings(module: ChosenModule | None, modules_per_string: int, strings: int) -> str:
    text = EXAMPLE.read_text(encoding="utf-8")
    values: dict[str, Any] = {"modules_per_string": modules_per_string, "strings": strings}
    if module:
        values |= module.settings
        origin = "\n# ".join([f"# {module.name}, from {module.source}.", *module.notes])
        text = re.sub("(?m)^# An example module.*", lambda _: origin, text)
    for key, value in values.items():
        line = re.search(rf"(?m)^(?:# )?{key} = \S+ *(#.*)?", text)
        assert line, f"the example has no {key}"
        comment = (line[1] or "").partition("; by default")[0]
        filled = f"{f'{key} = {json.dumps(value)}':<{_COMMENT_COLUMN}} {comment}".rstrip()
        text = text[: line.start()] + filled + text[line.end() :]
    return text


def write_settings(path: Path, text: str, *, replace: bool) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w" if replace else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        if isinstance(error, FileExistsError) and path.parent.is_dir():
            raise InputError(
                f"{path} already exists. Name another with -c, or replace it with --force"
            ) from None
        raise InputError(f"{path}: cannot write it: {error.strerror}") from error

"""The settings file that a new user starts from: the shipped example, with their array filled in."""

import re
from pathlib import Path

from pvmodel.cec import ListedModule
from pvmodel.errors import InputError
from pvpeak.shipped import EXAMPLE

_COMMENT_COLUMN = 27


def starter_settings(module: ListedModule | None, modules_per_string: int, strings: int) -> str:
    text = EXAMPLE.read_text(encoding="utf-8")
    values: dict[str, float] = {"modules_per_string": modules_per_string, "strings": strings}
    if module:
        values |= module.sheet._asdict() | {"cells_in_series": module.cells}
        values["bypass_diodes"] = module.likely_bypass_diodes
        origin = (
            f"# {module.name}, from the CEC list.\n# The list does not give bypass_diodes, so check that one."
        )
        text = re.sub("(?m)^# An example module.*", lambda _: origin, text)
        text = text.replace("; typical of silicon by default", "")
    for key, value in values.items():
        line = re.search(rf"(?m)^(?:# )?{key} = \S+ *(#.*)?", text)
        assert line, f"the example has no {key}"
        text = text.replace(line[0], f"{f'{key} = {value!r}':<{_COMMENT_COLUMN}} {line[1] or ''}".rstrip(), 1)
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

"""Files that a command writes: checked before the work starts, and never at the cost of an earlier one."""

import itertools
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from pvmodel.errors import InputError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: this run already reads or writes that file; name another")
        taken.add(path.resolve())
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: this user may not write there")


def keep_earlier(path: Path) -> None:
    """Move a file that is in the way to NAME.~1~, or the next number that is free."""
    if path.is_file() and not path.is_symlink() and path.stat().st_size:
        backups = (path.with_name(f"{path.name}.~{number}~") for number in itertools.count(1))
        backup = path.rename(next(name for name in backups if not name.exists()))
        print(f"The earlier {path} is kept as {backup.name}.", file=sys.stderr)

"""Saving a sweep so that no measurement is lost: neither this one, nor one that was in the file before."""

import itertools
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.files.curves import write_curve


def check_destinations(settings_path: Path, *paths: Path | None) -> None:
    """Before any power is drawn."""
    taken = {settings_path.resolve()}
    for path in filter(None, paths):
        if path.resolve() in taken:
            raise InputError(f"{path}: the settings, the curve and the plot each need a file of their own")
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


def save(path: Path, write: Callable[[Path], None], curve: Curve) -> None:
    """Have `write` fill `path`. If that fails, the curve is saved among the temporary files."""
    try:
        keep_earlier(path)
        write(path)
    except (OSError, InputError) as error:
        descriptor, rescue = tempfile.mkstemp(prefix="pvpeak-sweep-", suffix=".csv")
        os.close(descriptor)
        write_curve(Path(rescue), curve)
        raise OSError(f"{path} was not written: {error}. The curve is saved in {rescue}") from error

"""A file's columns of numbers."""

from pathlib import Path

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.text import decode, read_bytes

MAX_MEGABYTES = 50


def read_columns(path: Path, *wanted: str | int) -> list[Floats]:
    """Each column is a heading, or a place that counts from 0."""
    header, *lines = decode(read_bytes(path, MAX_MEGABYTES)).split("\n")
    try:
        places = [header.split(",").index(name) if isinstance(name, str) else name for name in wanted]
        rows = np.genfromtxt(lines, delimiter=",", usecols=places, ndmin=2)
    except ValueError as error:
        raise InputError(f"{path}: cannot read the columns {wanted} under {header!r:.80}") from error
    return list(rows[np.isfinite(rows).all(axis=1)].T)

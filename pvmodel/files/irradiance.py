"""Irradiance records."""

from pathlib import Path

from pvmodel.diode import Floats
from pvmodel.files.table import read_columns


def read_irradiance(path: Path, column: str | None = None) -> tuple[Floats, Floats]:
    """Seconds from 0, and W/m2."""
    seconds, irradiance = read_columns(path, "seconds", column or 1)
    return seconds - seconds[0], irradiance

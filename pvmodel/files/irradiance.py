"""Irradiance records, from pyranometers and weather stations."""

import logging
from pathlib import Path

import numpy as np

from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.headings import words
from pvmodel.files.layout import like_largest, open_tables
from pvmodel.files.table import Column, Table
from pvmodel.files.times import in_time_order, row_seconds, time_columns
from pvmodel.files.vocabulary import Quantity

# A sensor's offset at night is a few W/m2. Far below that is a logger's code for no reading.
LOWEST, HIGHEST = -50.0, 2000.0

_COMPONENTS = frozenset({"dni", "dhi", "direct", "diffuse", "diffus", "clearsky", "extraterrestrial"})
_log = logging.getLogger(__name__)


def read_irradiance(path: Path, column: str | None = None) -> tuple[Floats, Floats]:
    """Rising seconds from 0, and W/m2 that are never negative. What was assumed goes to the log."""
    with open_tables(path) as all_tables:
        tables = like_largest(all_tables)
        chosen, notes = _choose(tables[0], column)
        readings = np.concatenate([table.numbers(table.columns[chosen.number - 1]) for table in tables])
        if 10 * np.count_nonzero(readings > HIGHEST) > len(readings):
            raise InputError(f"{chosen} reaches {np.nanmax(readings):g}, so it is not sunlight in W/m2")
        readings[(readings < LOWEST) | (readings > HIGHEST)] = np.nan
        seconds, irradiance = in_time_order(row_seconds(tables), readings)
    if dropped := len(readings) - len(seconds):
        notes.append(
            f"Left out {dropped} of {len(readings)} rows, which lack a reading or a time of their own."
        )
    steps = np.diff(seconds)
    if steps.max() > 10 * np.median(steps):
        notes.append(f"Gaps of up to {steps.max():g} s are bridged with straight lines.")
    if irradiance.max() < 2 and chosen.meaning.scale is None:
        notes.append(f"{chosen} never reaches 2 W/m2. If it is in kW/m2, say so in its heading.")
    for note in notes:
        _log.warning("%s: %s", path, note)
    return seconds, np.maximum(irradiance, 0.0)


def _choose(table: Table, wanted: str | None) -> tuple[Column, list[str]]:
    if wanted:
        return table.find(wanted), []
    clock = time_columns(table)
    numeric = [column for column in table.columns if column.holds_numbers and column not in clock]
    named = [column for column in numeric if column.meaning.quantity is Quantity.IRRADIANCE]
    unnamed = [column for column in numeric if column.meaning.quantity is None]
    candidates = named or [column for column in unnamed if not column.counts_rows] or unnamed
    if not candidates:
        raise InputError(f"found no column of irradiance. {table.listing()}")
    first = min(candidates, key=lambda column: not _COMPONENTS.isdisjoint(words(column.name)))
    if len(candidates) == 1:
        return first, []
    return first, [
        f"Using {first}, the first of {len(candidates)} columns that may be irradiance. "
        "Choose another with --irradiance-column, or driver.irradiance_column in the settings."
    ]

"""Operating voltage and current over time, from a logger or an inverter."""

from pathlib import Path

import numpy as np

from pvmodel.diode import Floats
from pvmodel.files.hints import NO_HINTS, ReadHints
from pvmodel.files.layout import like_largest, open_tables
from pvmodel.files.pairing import named_pairs, unclear
from pvmodel.files.table import Table
from pvmodel.files.times import in_time_order, row_seconds
from pvmodel.files.units import pair_numbers


def read_recording(path: Path, hints: ReadHints = NO_HINTS) -> tuple[Floats, Floats, Floats]:
    """Rising seconds from 0, volts and generated amps. Rows that lack any of the three are left out."""
    with open_tables(path) as all_tables:
        tables = like_largest(all_tables)
        readings = np.concatenate([_volts_and_amps(table, hints) for table in tables], axis=1)
        seconds, volts, amps = in_time_order(row_seconds(tables, hints.decimal), *readings)
    return seconds, volts, -amps if amps.sum() < 0 else amps


def _volts_and_amps(table: Table, hints: ReadHints) -> tuple[Floats, Floats]:
    pairs = named_pairs(table, hints)
    if len(pairs) != 1:
        raise unclear(table, f"found {len(pairs) or 'no'} pairs of voltage and current, and need one")
    return pair_numbers(table, pairs[0], hints)[:2]

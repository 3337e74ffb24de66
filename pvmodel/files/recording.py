"""Operating voltage and current over time."""

from pathlib import Path

from pvmodel.diode import Floats
from pvmodel.files.hints import NO_HINTS, ReadHints
from pvmodel.files.table import read_columns


def read_recording(path: Path, hints: ReadHints = NO_HINTS) -> tuple[Floats, Floats, Floats]:
    """Seconds from 0, volts and amps."""
    seconds, volts, amps = read_columns(
        path, "seconds", hints.volts_column or "volts", hints.amps_column or "amps"
    )
    return seconds - seconds[0], volts, amps

"""What a user can say about a file that does not explain itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadHints:
    """A column is a heading, or a number that counts from 1. None leaves the choice to the reader."""

    volts_column: str | None = None
    amps_column: str | None = None
    curve_column: str | None = None  # tells which curve a row belongs to
    volts_scale: float | None = None  # volts for each unit in the file, whatever its heading says
    amps_scale: float | None = None
    decimal: str | None = None  # "." or ","


NO_HINTS = ReadHints()

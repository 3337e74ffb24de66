"""Curve files."""

from dataclasses import dataclass
from pathlib import Path

from pvmodel.curve import Curve
from pvmodel.files.hints import NO_HINTS, ReadHints
from pvmodel.files.table import read_columns

__all__ = ["LabelledCurve", "ReadHints", "read_curve", "read_curves", "write_curve"]


@dataclass(frozen=True)
class LabelledCurve:
    label: str  # tells the curves of one file apart; empty for an only curve
    curve: Curve
    notes: tuple[str, ...] = ()  # what the reader assumed or left out, fit to show


def read_curves(path: Path, hints: ReadHints = NO_HINTS) -> list[LabelledCurve]:
    volts, amps = read_columns(path, hints.volts_column or "volts", hints.amps_column or "amps")
    return [LabelledCurve("", Curve.from_points(volts, amps))]


def read_curve(path: Path, hints: ReadHints = NO_HINTS) -> Curve:
    return read_curves(path, hints)[0].curve


def write_curve(path: Path, curve: Curve) -> None:
    """Every figure is kept, so the file reads back as the same points."""
    points = zip(curve.volts.tolist(), curve.amps.tolist(), strict=True)
    path.write_text("volts,amps\n" + "".join(f"{volts!r},{amps!r}\n" for volts, amps in points), "utf-8")

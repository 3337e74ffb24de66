"""What `pvpeak analyze` does, for Python programs and notebooks."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from controller.config import load_config
from controller.core.settings import CoreSettings
from controller.diagnosis.report.analysis import Analysis, analyze_curve
from controller.diagnosis.report.ranges import IRRADIANCE_RANGE, TEMPERATURE_RANGE
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.files import curves as curve_files
from pvmodel.files.hints import ReadHints


@dataclass(frozen=True, eq=False)
class SavedCurve:
    """A curve from a file, in order of rising voltage and with generated current positive."""

    volts: Floats
    amps: Floats
    label: str  # tells the curves of one file apart
    irradiance: float | None  # W/m2, if the file states it
    temperature: float | None  # of the module in C, likewise
    notes: tuple[str, ...]  # what the reader assumed or left out


def read_curves(path: str | os.PathLike[str], **options: Any) -> list[SavedCurve]:
    """Read every curve in a file. `options` are those of the command, such as `amps_scale=0.001`.

    Raises ValueError, naming the cause, if the file cannot be read or is ambiguous.
    """
    options |= {name: str(value) for name, value in options.items() if name.endswith("_column") and value}
    return [
        SavedCurve(
            each.curve.volts, each.curve.amps, each.label, each.irradiance, each.temperature, each.notes
        )
        for each in curve_files.read_curves(Path(path), ReadHints(**options))
    ]


def analyze(
    volts: ArrayLike,
    amps: ArrayLike,
    config: CoreSettings | str | os.PathLike[str] | None = None,
    irradiance: float | None = None,
    temperature: float | None = None,
) -> Analysis:
    """Give a curve's key points, findings and power at STC. The result's `to_dict()` holds them all.

    The points may come in any order, with generated current positive. `config` is what `load_config` gave,
    or a settings file's path. `irradiance` is in W/m2 and `temperature` is the module's, in C.
    """
    volts, amps = np.asarray(volts, dtype=float), np.asarray(amps, dtype=float)
    if volts.ndim != 1 or volts.shape != amps.shape:
        raise ValueError(f"volts and amps should be lists of one length, not {volts.shape} and {amps.shape}")
    return analyze_curve(
        Curve.from_points(volts, amps),
        load_config(config) if isinstance(config, str | os.PathLike) else config,
        _checked("irradiance", irradiance, IRRADIANCE_RANGE, "W/m2"),
        _checked("temperature", temperature, TEMPERATURE_RANGE, "C"),
    )


def _checked(name: str, value: float | None, span: tuple[int, int], unit: str) -> float | None:
    if value is not None and not span[0] <= value <= span[1]:
        raise ValueError(f"{name} should be from {span[0]} to {span[1]} {unit}, or None; not {value}")
    return None if value is None else float(value)

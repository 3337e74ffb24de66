"""The measured curves of `--data DIR`, under DIR/field, with what their indexes say of them."""

import csv
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.core.settings import CoreSettings
from controller.diagnosis.curve.context import Context
from controller.diagnosis.curve.diagnose import Diagnosis, diagnose
from controller.diagnosis.report.analysis import Analysis, analyze_curve
from pvmodel.curve import Curve
from pvmodel.diode import Diode
from pvmodel.files.curves import read_curve
from pvmodel.module import Datasheet, fit_module
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE, Exposure

Row = dict[str, str]

_RATINGS = ("v_oc", "i_sc", "v_mp", "i_mp", "alpha_sc", "beta_voc")
_THIN_FILMS = {"CdTe": "cdte", "CIGS": "cigs", "aSi": "amorphous"}


@dataclass(frozen=True)
class FieldCurve:
    path: Path
    row: Row

    def number(self, column: str) -> float | None:
        return float(self.row[column]) if self.row.get(column) else None

    @property
    def irradiance(self) -> float:
        """NaN if none was recorded, which fails every comparison."""
        return float(self.row["irradiance"] or "nan")

    def curve(self) -> Curve:
        return read_curve(self.path)

    def settings(self) -> CoreSettings:
        module = {key: self.number(key) for key in _RATINGS if self.row.get(key)}
        cells = {"cells_in_series": int(self.row["cells_in_series"])}
        return CoreSettings.model_validate({"array": {"module": module | cells}})

    def diagnosed(self, curve: Curve | None = None) -> Diagnosis:
        """With the datasheet and the conditions. `curve` stands in for the file's own."""
        context = Context(self.settings().array, self.number("irradiance"), self.number("temperature"))
        return diagnose(curve or self.curve(), context)


class MpertCurve(NamedTuple):
    """A single-diode curve through one row of key points. The module's row at STC is its datasheet."""

    module: str
    curve: Curve
    settings: CoreSettings
    exposure: Exposure

    @property
    def is_crystalline(self) -> bool:
        return self.settings.array.module.technology == "silicon"

    def analyzed(self) -> Analysis:
        return analyze_curve(self.curve, self.settings, *self.exposure)


def read_rows(path: Path) -> list[Row]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def field_set(data: Path, name: str) -> list[FieldCurve]:
    folder = data / "field" / name
    return [FieldCurve(folder / row["file"], row) for row in read_rows(folder / "index.csv")]


def is_unshaded(nist: FieldCurve) -> bool:
    """Is this curve of nist-day from after the morning's shade, and in fair light?"""
    return nist.row["time"].split()[1] > "07:15:00" and nist.irradiance > 200


def mpert_curves(data: Path) -> list[MpertCurve]:
    """Every row of the table but those at STC, and the few dim ones that no such curve passes through."""
    curves = []
    for name, group in groupby(read_rows(data / "field" / "mpert-key-points.csv"), lambda row: row["module"]):
        rows = {Exposure(float(row["irradiance"]), float(row["temperature"])): row for row in group}
        at_stc = rows.pop(Exposure(STC_IRRADIANCE, STC_CELSIUS))
        technology = next((kind for start, kind in _THIN_FILMS.items() if name.startswith(start)), "silicon")
        module = {"cells_in_series": int(at_stc["cells_in_series"]), "technology": technology}
        settings = CoreSettings.model_validate({"array": {"module": _sheet(at_stc)._asdict() | module}})
        for exposure, row in rows.items():
            with suppress(ValueError):
                curves.append(MpertCurve(name, _curve_through(row), settings, exposure))
    return curves


def _sheet(row: Row) -> Datasheet:
    v_oc, i_sc, v_mp, i_mp = (float(row[key]) for key in ("v_oc", "i_sc", "v_mp", "i_mp"))
    alpha, beta = float(row["alpha_pct"]) / 100, float(row["beta_pct"]) / 100
    return Datasheet(v_oc, i_sc, v_mp, i_mp, alpha * i_sc, beta * v_oc)


def _curve_through(row: Row) -> Curve:
    """A single-diode curve with this row's key points."""
    diode = Diode.of(fit_module(_sheet(row), int(row["cells_in_series"]), 0), 1.0, STC_CELSIUS)
    volts = np.linspace(0, float(row["v_oc"]), 100)
    return Curve(volts, diode.amps_at(volts))

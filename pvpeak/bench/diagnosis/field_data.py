"""The measured curves of `--data DIR`, under DIR/field, with what their indexes say of them."""

import csv
from dataclasses import dataclass
from pathlib import Path

from controller.core.settings import CoreSettings
from controller.diagnosis.report.analysis import Analysis, analyze_curve
from pvmodel.curve import Curve
from pvmodel.files.curves import read_curve

Row = dict[str, str]

_RATINGS = ("v_oc", "i_sc", "v_mp", "i_mp", "alpha_sc", "beta_voc")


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

    def analyzed(self, curve: Curve | None = None) -> Analysis:
        """With the datasheet and the conditions. `curve` stands in for the file's own."""
        conditions = self.number("irradiance"), self.number("temperature")
        return analyze_curve(curve or self.curve(), self.settings(), *conditions)


def read_rows(path: Path) -> list[Row]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def field_set(data: Path, name: str) -> list[FieldCurve]:
    folder = data / "field" / name
    return [FieldCurve(folder / row["file"], row) for row in read_rows(folder / "index.csv")]

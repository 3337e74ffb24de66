"""What `pvpeak sweep` makes of its curve: a file, a report and a plot."""

import json
import shutil
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from controller.config import Config
from controller.diagnosis.report.summary import curve_report, expected_curve
from pvmodel.curve import Curve
from pvmodel.files.curves import write_curve
from pvpeak.commands.sweep_files import save
from pvpeak.output_files import check_outputs

PARTIAL = "The sweep is partial: a limit or the instrument's reach kept it from part of the curve."
_WIDEST_SKETCH = 100


@dataclass(frozen=True)
class SweepOutput:
    config: Config
    csv_path: Path | None = None
    plot_path: Path | None = None
    as_json: bool = False
    irradiance: float | None = None
    temperature: float | None = None

    def __post_init__(self) -> None:
        check_outputs([self.csv_path, self.plot_path], [self.config.path])

    def deliver(self, curve: Curve) -> None:
        if self.csv_path:
            save(self.csv_path, partial(write_curve, curve=curve), curve)
        known = (self.config.array, self.irradiance, self.temperature)
        report = curve_report(curve, *known)
        report["partial"] = curve.partial
        if curve.partial:
            report["notes"].append(PARTIAL)
        title, sketched = f"Sweep of {self.config.path.stem}", sys.stdout.isatty() and not self.as_json
        expected = expected_curve(report, *known) if sketched or self.plot_path else None
        if self.as_json:
            print(json.dumps(report))
        else:
            from controller.diagnosis.report.render import print_report, sketch

            print_report(report, title)
            if sketched:
                print(
                    sketch(curve, expected, min(shutil.get_terminal_size().columns, _WIDEST_SKETCH)), end=""
                )
        if self.plot_path:
            from controller.diagnosis.report.plot import plot_curve

            save(self.plot_path, lambda path: plot_curve(path, curve, report, title, expected), curve)

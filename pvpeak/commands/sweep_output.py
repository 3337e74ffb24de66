"""What `pvpeak sweep` makes of its curve: a file, a report and a plot."""

import json
import shutil
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from controller.config import Config
from controller.core.messages import Event
from controller.daemon.wording import figure_text
from controller.diagnosis.report.analysis import Analysis, analyze_both_ways
from drivers.interface import DriverError
from pvmodel.curve import Curve
from pvmodel.files.curves import write_curve
from pvmodel.hysteresis import Hysteresis
from pvpeak.commands.sweep_files import save, write_both_ways
from pvpeak.output_files import check_outputs

_WIDEST_SKETCH = 100
# Either one shows good light: this irradiance in W/m2, or this share of the rated Voc.
_GOOD_IRRADIANCE, _DAYLIGHT_VOLTS = 100.0, 0.8
_PAST_THE_PEAK = 1.01  # a maximum this far above the lowest voltage is not just the end of the points
_IN_JSON = (
    *("direction", "duration_s", "steady", "stopped", "irradiance_change"),
    *("irradiance_before", "irradiance_after", "temperature_before", "temperature_after"),
)


@dataclass(frozen=True)
class SweepOutput:
    config: Config
    csv_path: Path | None = None
    plot_path: Path | None = None
    as_json: bool = False

    def __post_init__(self) -> None:
        check_outputs([self.csv_path, self.plot_path], [self.config.path])

    def deliver(self, swept: Event) -> None:
        """Raises DriverError, once all is saved and printed, if good light gave no usable curve."""
        curve, details = swept.curve, swept.details
        assert curve is not None
        if self.csv_path:
            both_ways = partial(write_both_ways, rising=details["rising"])
            write = both_ways if details["direction"] == "both" else write_curve
            save(self.csv_path, partial(write, curve=curve), curve)
        is_lit = self._is_lit(curve, details)
        conditions = details["irradiance"], details["temperature"], details["irradiance_change"] or 0.0
        both = _hysteresis(curve, details)
        analysis = analyze_both_ways(curve, both, self.config, *conditions)
        analysis = analysis.with_notes(*_notes(details, is_lit, both))
        title = f"Sweep of {self.config.path.stem}"
        if self.as_json:
            print(json.dumps(analysis.to_dict() | _as_json(curve, details, both)))
        else:
            _print(analysis, title)
        if self.plot_path:
            from controller.diagnosis.report.plot import plot_analysis

            save(self.plot_path, lambda path: plot_analysis(path, analysis, title), curve)
        if is_lit and (reason := _why_unusable(curve, analysis, details)):
            raise DriverError(f"the sweep gave no usable curve: {reason}")

    def _is_lit(self, curve: Curve, details: Mapping[str, Any]) -> bool:
        """Whether there was good light. At dusk Voc is high too, but the voltage follows the load down."""
        undrawn = curve.volts[0] > _DAYLIGHT_VOLTS * self.config.array.v_oc
        return not details["dark"] or undrawn or (details["irradiance"] or 0.0) >= _GOOD_IRRADIANCE


def _why_unusable(curve: Curve, analysis: Analysis, details: Mapping[str, Any]) -> str | None:
    """Why good light gave no usable curve, if so. One that a limit cut short is no failure."""
    if details["limited"]:
        return None
    if details["dark"]:
        return f"no current flowed, and {details['stopped'] or 'the array may not be connected'}"
    passed_a_peak = (analysis.points.v_mp or 0.0) > _PAST_THE_PEAK * curve.volts[0]
    return None if passed_a_peak else details["stopped"]


def _print(analysis: Analysis, title: str) -> None:
    from controller.diagnosis.report.render import print_report, sketch

    print_report(analysis.to_dict(), title)
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDEST_SKETCH)
        print(sketch(analysis.curve, analysis.expected_curve(), width, analysis.expected_label), end="")


def _notes(details: Mapping[str, Any], is_lit: bool, both: Hysteresis | None) -> Iterator[str]:
    if not is_lit:
        yield "No current flowed: the array is dark, or is not connected."
    elif details["stopped"]:
        yield f"The sweep is partial: {details['stopped']}."
    if both:
        yield (
            f"The peak is {figure_text(both.forward_watts, 'W')} forward and "
            f"{figure_text(both.reverse_watts, 'W')} in reverse: a hysteresis of {100 * both.share:z.1f} %."
        )


def _as_json(curve: Curve, details: Mapping[str, Any], both: Hysteresis | None) -> dict[str, Any]:
    samples = {"volts": curve.volts.tolist(), "amps": curve.amps.tolist()}
    return {name: details[name] for name in _IN_JSON} | {
        "partial": curve.partial,
        "hysteresis": both and both.share,
        "samples": samples | {"seconds": details["seconds"], "rising": details["rising"]},
    }


def _hysteresis(curve: Curve, details: Mapping[str, Any]) -> Hysteresis | None:
    both_ways = details["direction"] == "both" and not details["dark"]
    return Hysteresis.of(curve, details["rising"]) if both_ways else None

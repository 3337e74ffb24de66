"""A curve and its report as a picture."""

import warnings
from itertools import chain, count
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.diagnosis.curve.findings import ADVICE, amount
from controller.diagnosis.report.render import key_point_texts
from controller.diagnosis.report.summary import Report
from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.scatter import plausible

_MOST_POINTS = 5000
_ENDINGS = (".png", ".svg", ".pdf", ".jpg")
_MEASURED, _EXPECTED, _FINDING = "#1f6fb2", "#777777", "#c0392b"


def plot_curve(
    path: Path, curve: Curve, report: Report, title: str = "", expected: Curve | None = None
) -> None:
    """Draw current and power against voltage. The file's ending picks the format; PNG if it has none."""
    figure = Figure(figsize=(8, 7), dpi=120, layout="constrained")
    current, power = figure.subplots(2, sharex=True)
    curve = plausible(curve)
    stride = len(curve) // _MOST_POINTS + 1
    shown = Curve(curve.volts[::stride], curve.amps[::stride])
    for axes, measured, label in ((current, shown.amps, "Current (A)"), (power, shown.watts, "Power (W)")):
        axes.plot(shown.volts, measured, ".-", color=_MEASURED, markersize=4, linewidth=0.8, label="Measured")
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        axes.margins(y=0.12)
        axes.update_datalim([(0, 0)])
    if expected is not None:
        label = "Expected from the datasheet"
        current.plot(expected.volts, expected.amps, "--", color=_EXPECTED, label=label)
        power.plot(expected.volts, expected.watts, "--", color=_EXPECTED)
    _mark_findings(current, curve, report)
    _mark_peaks(power, report)
    power.set_xlabel("Voltage (V)")
    current.legend(loc="best", fontsize=9)
    current.set_title(", ".join(key_point_texts(report)), fontsize=9)
    found = ", ".join(ADVICE[finding["kind"]].title.lower() for finding in report["findings"])
    if len(report["not_assessed"]) == len(ADVICE):
        found = "could not be assessed"
    figure.suptitle(f"{title[-80:]}\nFindings: {found or 'none'}".strip(), parse_math=False, fontsize=11)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a file's name may be in a script that the font lacks
            figure.savefig(path, format=path.suffix[1:].lower() or "png")
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot write the plot {path}: {getattr(error, 'strerror', None) or error}"
        ) from error


class PlotFiles:
    """Gives each of many curves a file of its own. A name that is taken gets a number, so none is lost."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if path.is_dir():
            return
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        if path.suffix.lower() not in _ENDINGS:
            raise InputError(f"{path}: --plot takes a folder, or a name ending in {', '.join(_ENDINGS)}")

    def draw(self, curve: Curve, report: Report, title: str, expected: Curve | None) -> Path:
        first = self._path / f"{Path(report['file']).stem}.png" if self._path.is_dir() else self._path
        numbered = (first.with_stem(f"{first.stem}-{number}") for number in count(2))
        path = next(name for name in chain([first], numbered) if not name.exists())
        plot_curve(path, curve, report, title, expected)
        return path


def _mark_findings(axes: Axes, curve: Curve, report: Report) -> None:
    for finding in report["findings"]:
        title = ADVICE[finding["kind"]].title
        if "from_volts" in finding:
            axes.axvspan(finding["from_volts"], finding["to_volts"], color=_FINDING, alpha=0.12, label=title)
        elif "volts" in finding:
            amps = curve.amps_at(finding["volts"])
            axes.plot(
                finding["volts"], amps, "o", color=_FINDING, markersize=11, fillstyle="none", label=title
            )


def _mark_peaks(axes: Axes, report: Report) -> None:
    for peak in report["peaks"]:
        place = peak["volts"], peak["watts"]
        axes.plot(*place, "o", color="black", fillstyle="full" if place[1] == report["p_mp"] else "none")
        axes.annotate(
            amount(place[1], "W"), place, (0, 7), textcoords="offset points", ha="center", fontsize=9
        )

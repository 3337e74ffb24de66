"""A curve and its analysis as a picture, which says what was assumed and what was not assessed."""

import textwrap
import warnings
from itertools import chain, count
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.diagnosis.curve.context import expected_curve
from controller.diagnosis.curve.findings import ADVICE, CURVE_KINDS, amount
from controller.diagnosis.report.analysis import Analysis, Report
from controller.diagnosis.report.render import key_point_texts, not_assessed_texts, stc_texts
from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.translation import STC_CELSIUS, STC_IRRADIANCE

_MOST_POINTS = 5000
_CAPTION_COLUMNS = 125
_ENDINGS = (".png", ".svg", ".pdf", ".jpg")
_MEASURED, _EXPECTED, _AT_STC, _FINDING = "#1f6fb2", "#777777", "#2a8a57", "#c0392b"
_FORWARD = "#d98a1f"


def figure_of(analysis: Analysis, title: str = "") -> Figure:
    """The curves, with the verdict above them and what was left out below."""
    figure = Figure(figsize=(8, 8), dpi=120, layout="constrained")
    current, power = figure.subplots(2, sharex=True)
    report = analysis.to_dict()
    draw_analysis(current, power, analysis)
    current.set_xlabel("")
    current.legend(loc="lower left", fontsize=8)
    at_stc = "".join(f"\nAt STC: {text}" for text in stc_texts(report)[:1])
    current.set_title(", ".join(key_point_texts(report)) + at_stc, fontsize=9)
    figure.suptitle(f"{title[-80:]}\n{_headline(report)}".strip(), parse_math=False, fontsize=11)
    figure.supxlabel(_caption(report), x=0.02, ha="left", fontsize=8, parse_math=False)
    return figure


def draw_analysis(current: Axes, power: Axes, analysis: Analysis) -> None:
    """Draw current and power against voltage. Show the lines' labels: they say what was assumed."""

    def draw(curve: Curve, style: str, colour: str, label: str) -> None:
        shown = slice(None, None, len(curve) // _MOST_POINTS + 1)
        for axes, values in ((current, curve.amps), (power, curve.watts)):
            axes.plot(curve.volts[shown], values[shown], style, c=colour, ms=4, lw=1, label=label)

    if both := analysis.hysteresis:
        draw(both.reverse, ".-", _MEASURED, "Measured in reverse, from open circuit")
        draw(both.forward, ".-", _FORWARD, "Measured forward, from short circuit")
    else:
        draw(analysis.curve, ".-", _MEASURED, "Measured")
    if expected := analysis.expected_curve():
        draw(expected, "--", _EXPECTED, analysis.expected_label)
    if analysis.rating:
        draw(analysis.rating.curve, "-", _AT_STC, "Measured, translated to STC")
    # A reference that was fitted to the curve agrees with it whatever the power, so show the rating too.
    if (array := analysis.context.array) and (analysis.rating or analysis.context.irradiance is None):
        rated = expected_curve(array, STC_IRRADIANCE, STC_CELSIUS)
        draw(rated, ":", _AT_STC, f"Rated at STC: {amount(array.p_mp, 'W')}")
    for axes, label in ((current, "Current (A)"), (power, "Power (W)")):
        axes.set(xlabel="Voltage (V)", ylabel=label)
        axes.grid(alpha=0.3)
        axes.margins(y=0.12)
        axes.update_datalim([(0, 0)])
    report = analysis.to_dict()
    _mark_findings(current, analysis.curve, report)
    _mark_peaks(power, report)


def plot_analysis(path: Path, analysis: Analysis, title: str = "") -> None:
    """Save the picture. The file's ending picks the format; PNG if it has none."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a file's name may be in a script that the font lacks
            figure_of(analysis, title).savefig(path, format=path.suffix[1:].lower() or "png")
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

    def draw(self, analysis: Analysis, source: Path, title: str) -> Path:
        first = self._path / f"{source.stem}.png" if self._path.is_dir() else self._path
        numbered = (first.with_stem(f"{first.stem}-{number}") for number in count(2))
        path = next(name for name in chain([first], numbered) if not name.exists())
        plot_analysis(path, analysis, title)
        return path


def _headline(report: Report) -> str:
    found = ", ".join(ADVICE[finding["kind"]].title.lower() for finding in report["findings"])
    left_out = len(report["not_assessed"])
    if left_out == len(CURVE_KINDS):
        return "Could not be assessed"
    caveat = f" ({left_out} of {len(CURVE_KINDS)} kinds not assessed)" if left_out else ""
    return f"Findings: {found or 'none'}{caveat}"


def _caption(report: Report) -> str:
    entries = [f"Not assessed: {text}." for text in not_assessed_texts(report)] + report["notes"]
    return "\n".join(textwrap.fill(entry, _CAPTION_COLUMNS, max_lines=2) for entry in entries)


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

"""A report on the terminal."""

import textwrap
from collections import defaultdict

from rich.console import Console
from rich.text import Text

from controller.diagnosis.curve.findings import ADVICE, CURVE_KINDS, Kind, amount
from controller.diagnosis.report.analysis import Report
from pvmodel.curve import Curve
from pvmodel.scatter import plausible

Row = tuple[str | Text, str]

_INDENT = 19
_SKETCH_ROWS = 16
_FINDING_DETAILS = {"confidence": "confidence", "causes": "likely causes", "check": "what to check"}
_KEY_POINTS = {
    "p_mp": ("Pmp", "W"),
    "v_mp": ("Vmp", "V"),
    "i_mp": ("Imp", "A"),
    "v_oc": ("Voc", "V"),
    "i_sc": ("Isc", "A"),
}


def print_report(report: Report, title: str) -> None:
    rows = _measured_rows(report)
    for finding in report["findings"]:
        colour = "red" if finding["kind"] == Kind.HOTSPOT_RISK else "yellow"
        rows += [("", ""), (Text(ADVICE[finding["kind"]].title, f"bold {colour}"), finding["message"])]
        rows += [(Text(f"  {heading}", "dim"), finding[key]) for key, heading in _FINDING_DETAILS.items()]
    _print_rows(title, [*rows, ("", ""), *_closing_rows(report)])


def print_recording(report: Report, title: str) -> None:
    method = f"{report['method'].replace('_', ' ')}, with a sample every {1 / report['sample_rate_hz']:.3g} s"
    verdict = f"{report['verdict'].replace('_', ' ').capitalize()}. {report['message']}"
    _print_rows(title, [("Recording", verdict), ("Judged by", method)])


def sketch(curve: Curve, expected: Curve | None, width: int, expected_label: str = "") -> str:
    """Current against voltage, in characters."""
    import plotext

    figure = plotext.figure
    figure.clear()
    figure.theme("colorless")
    figure.plot_size(width, _SKETCH_ROWS)
    if expected is not None:
        figure.draw(figure.signal(expected.volts[::3].tolist(), expected.amps[::3].tolist(), marker="."))
    curve = plausible(curve)
    stride = len(curve) // (8 * width) + 1
    figure.draw(figure.signal(curve.volts[::stride].tolist(), curve.amps[::stride].tolist(), marker="hd"))
    figure.label("amps against volts" + ("" if expected is None else "; dots are the datasheet"))
    drawing = str(figure.build().string(colorless=True))
    return f"{drawing.rstrip()}\nDots: {expected_label}\n" if expected and expected_label else drawing


def _print_rows(title: str, rows: list[Row]) -> None:
    """Wrapped on a terminal. In a file or a pipe, each row stays on one line for the sake of grep."""
    console = Console(highlight=False, soft_wrap=True)
    console.print(Text(title, "bold"))
    for heading, text in rows:
        lines = textwrap.wrap(text, max(console.width - _INDENT, 30)) if console.is_terminal else [text]
        body = ("\n" + " " * _INDENT).join(lines)
        console.print(Text.assemble(heading, " " * (_INDENT - len(heading)) if text else "", body))


def key_point_texts(report: Report) -> list[str]:
    texts = [
        f"{name} {'not reached' if report[key] is None else amount(report[key], unit)}"
        for key, (name, unit) in _KEY_POINTS.items()
    ]
    return texts + ([f"fill factor {report['fill_factor']:.3f}"] if report.get("fill_factor") else [])


def stc_texts(report: Report) -> list[str]:
    """The power at STC, then the other key points there. Empty if the curve was not translated."""
    if not (stc := report["stc"]):
        return []
    power = (
        f"Pmp {amount(stc['p_mp'], 'W')} +/- {100 * stc['uncertainty']:.1f} %, "
        f"which is {100 * stc['of_rated']:.1f} % of the rating"
    )
    return [power, ", ".join(key_point_texts(stc)[1:])]


def not_assessed_texts(report: Report) -> list[str]:
    """Each reason, after the kinds of finding that it ruled out."""
    by_reason = defaultdict(list)
    for entry in report["not_assessed"]:
        by_reason[entry["reason"]].append(ADVICE[entry["kind"]].title.lower())
    return [f"{', '.join(titles)}: {reason}" for reason, titles in by_reason.items()]


def _headed(heading: str, texts: list[str]) -> list[Row]:
    return [("" if index else heading, text) for index, text in enumerate(texts)]


def _measured_rows(report: Report) -> list[Row]:
    texts = key_point_texts(report)
    rows: list[Row] = [("Key points", ", ".join(texts[:3])), ("", ", ".join(texts[3:]))]
    if len(report["peaks"]) > 1:
        peaks = (f"{amount(peak['watts'], 'W')} at {amount(peak['volts'], 'V')}" for peak in report["peaks"])
        rows.append(("Peaks", ", ".join(peaks)))
    rows += _headed("At STC", stc_texts(report))
    return rows + [("Note", note) for note in report["notes"]]


def _closing_rows(report: Report) -> list[Row]:
    mentioned = {entry["kind"] for entry in (*report["findings"], *report["not_assessed"])}
    clear = [ADVICE[kind].title.lower() for kind in CURVE_KINDS if kind not in mentioned]
    rows: list[Row] = [("No sign of", ", ".join(clear))] if clear else []
    return rows + _headed("Not assessed", not_assessed_texts(report))

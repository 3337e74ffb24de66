"""A report on the terminal."""

from collections import defaultdict

from rich.console import Console
from rich.table import Table
from rich.text import Text

from controller.diagnosis.findings import ADVICE, Kind, amount
from controller.diagnosis.report import Report

_KEY_POINTS = {
    "p_mp": ("Pmp", "W"),
    "v_mp": ("Vmp", "V"),
    "i_mp": ("Imp", "A"),
    "v_oc": ("Voc", "V"),
    "i_sc": ("Isc", "A"),
}


def print_report(report: Report, title: str) -> None:
    rows = Table.grid(padding=(0, 2))
    rows.add_column(no_wrap=True)
    rows.add_column(overflow="fold")
    for heading, text in _measured_rows(report):
        rows.add_row(heading, Text(text))
    for finding in report["findings"]:
        colour = "red" if finding["kind"] == Kind.HOTSPOT_RISK else "yellow"
        rows.add_row()
        rows.add_row(Text(ADVICE[finding["kind"]].title, f"bold {colour}"), Text(finding["message"]))
        for heading, key in (
            ("confidence", "confidence"),
            ("likely causes", "causes"),
            ("what to do", "check"),
        ):
            rows.add_row(Text(f"  {heading}", "dim"), Text(finding[key]))
    rows.add_row()
    for heading, text in _closing_rows(report):
        rows.add_row(heading, Text(text))
    console = Console(highlight=False)
    console.print(Text(title, "bold"), soft_wrap=True)
    console.print(rows)


def key_point_texts(report: Report) -> list[str]:
    texts = [
        f"{name} {'not reached' if report[key] is None else amount(report[key], unit)}"
        for key, (name, unit) in _KEY_POINTS.items()
    ]
    return texts + ([f"fill factor {report['fill_factor']:.3f}"] if report["fill_factor"] else [])


def _measured_rows(report: Report) -> list[tuple[str, str]]:
    texts = key_point_texts(report)
    rows = [("Key points", ", ".join(texts[:3])), ("", ", ".join(texts[3:]))]
    if len(report["peaks"]) > 1:
        peaks = (f"{amount(peak['watts'], 'W')} at {amount(peak['volts'], 'V')}" for peak in report["peaks"])
        rows.append(("Peaks", ", ".join(peaks)))
    return rows + [("Note", note) for note in report.get("notes", ())]


def _closing_rows(report: Report) -> list[tuple[str, str]]:
    mentioned = {entry["kind"] for entry in (*report["findings"], *report["not_assessed"])}
    clear = [advice.title.lower() for kind, advice in ADVICE.items() if kind not in mentioned]
    by_reason = defaultdict(list)
    for entry in report["not_assessed"]:
        by_reason[entry["reason"]].append(ADVICE[entry["kind"]].title.lower())
    rows = [("No sign of", ", ".join(clear))] if clear else []
    return rows + [
        ("" if index else "Not assessed", f"{', '.join(titles)}: {reason}")
        for index, (reason, titles) in enumerate(by_reason.items())
    ]

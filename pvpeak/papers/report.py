"""Running a reproduction by name, and showing it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pvpeak.papers import abdulmawjood, al_abri, gosumbonggot, krstic, zabihi
from pvpeak.papers.claims import Claim, Reproduction


def reproduce(paper: str, data: Path | None) -> Reproduction:
    papers: dict[str, Callable[[], Reproduction]] = {
        "gosumbonggot": gosumbonggot.reproduce,
        "al-abri": al_abri.reproduce,
        "zabihi": partial(zabihi.reproduce, data),
        "krstic": krstic.reproduce,
        "abdulmawjood": abdulmawjood.reproduce,
    }
    return papers[paper]()


def as_object(reproduction: Reproduction) -> dict[str, Any]:
    """The reproduction in plain values, fit for JSON."""
    keys = ("case", "paper", "ours", "difference", "spread", "kind")
    sections = [
        {
            "title": section.title,
            "cases": [{key: getattr(claim, key) for key in keys} for claim in section.claims],
            "note": section.note,
        }
        for section in reproduction.sections
    ]
    tables = {table.key: table.rows for table in reproduction.tables}
    return {"citation": reproduction.citation, "sections": sections, "tables": tables}


def print_reproduction(reproduction: Reproduction) -> None:
    console = Console(highlight=False, markup=False)
    console.rule()
    console.print(reproduction.citation, style="bold")
    for section in reproduction.sections:
        headings = ["Case", "Paper", "Ours", "Difference", "Kind"]
        _print_table(console, section.title, headings, [_cells(c) for c in section.claims], section.note)
    for table in reproduction.tables:
        headings = ["", *(column.heading for column in table.columns)]
        rows = [
            [name, *(_text(row[column.key], column.digits) for column in table.columns)]
            for name, row in table.rows.items()
        ]
        _print_table(console, table.title, headings, rows, table.note)
    console.print()


def _print_table(console: Console, title: str, headings: list[str], rows: list[list[str]], note: str) -> None:
    table = Table(headings[0], box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    for heading in headings[1:]:
        table.add_column(heading, justify="right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell, "yellow" if cell == "differs" else "") for cell in row))
    console.print(f"\n{title}", style="bold")
    if rows:
        console.print(table)
    console.print(note, style="dim")


def _cells(claim: Claim) -> list[str]:
    ours = _text(claim.ours, claim.digits)
    if claim.spread:
        ours += f" ({_text(claim.spread[0], claim.digits)} to {_text(claim.spread[1], claim.digits)})"
    difference = _text(claim.difference, claim.digits, sign="+")
    return [claim.case, _text(claim.paper, claim.digits), ours, difference, claim.kind.replace("_", " ")]


def _text(figure: float | str | None, digits: int, sign: str = "") -> str:
    if figure is None:
        return "-"
    return figure.replace("_", " ") if isinstance(figure, str) else f"{figure:{sign}z.{digits}f}"

"""Fills a template, in which all text is escaped, and saves the result."""

from dataclasses import dataclass
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from controller.diagnosis.curve.findings import amount
from controller.history.export import iso_time
from controller.history.records import SECONDS_PER_DAY, SECONDS_PER_HOUR
from pvmodel.errors import InputError
from pvpeak.output_files import keep_earlier

ABSENT = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"
_PREFIXES = ((1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"))


@dataclass(frozen=True)
class Heading:
    """The user's own words."""

    title: str | None = None
    notes: tuple[str, ...] = ()


def write_document(path: Path, template: str, heading: Heading, **contents: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in _FILTERS}
    text = environment.get_template(template).render(
        heading=heading, written=date.today(), version=version("pvpeak"), **contents
    )
    keep_earlier(path)
    try:
        path.write_text(text, encoding="utf-8", errors="replace")  # a file's name need not be Unicode
    except OSError as error:
        raise InputError(f"cannot write the report {path}: {error.strerror}") from error


def prefix_for(value: float) -> tuple[float, str]:
    """The factor and the prefix that suit a value of this size."""
    return next((each for each in _PREFIXES if abs(value) >= each[0]), _PREFIXES[-1]) if value else (1.0, "")


def quantity(value: float | None, unit: str) -> str:
    """Four significant figures, so that strings which differ by 1 % do not look alike."""
    if value is None:
        return ABSENT
    if abs(value) < 1:
        return amount(value, unit)
    return f"{value:.{max(4 - len(str(int(abs(value)))), 0)}f} {unit}"


def energy(watt_hours: float | None, per: str = "") -> str:
    if watt_hours is None:
        return ABSENT
    factor, prefix = prefix_for(watt_hours)
    return quantity(watt_hours / factor, f"{prefix}Wh{per}") if watt_hours else f"0 Wh{per}"


def rounded(value: float | None, unit: str) -> str:
    return ABSENT if value is None else f"{round(value)} {unit}".replace("-", _MINUS)


def percent(share: float | None, digits: int = 1) -> str:
    return ABSENT if share is None else f"{100 * share:.{digits}f} %"


def deviation(share: float | None) -> str:
    return ABSENT if share is None else f"{100 * share:+z.1f} %".replace("-", _MINUS)


def duration(seconds: float) -> str:
    if seconds >= 2 * SECONDS_PER_DAY:
        return f"{seconds / SECONDS_PER_DAY:.1f} days"
    if seconds >= SECONDS_PER_HOUR:
        return f"{seconds / SECONDS_PER_HOUR:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s"


def moment(unix_time: float) -> str:
    return f"{datetime.fromtimestamp(unix_time):%Y-%m-%d %H:%M}" if iso_time(unix_time) else "time unknown"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def css_escaped(text: str) -> str:
    """For a CSS string. Every character goes by its number, so that none can end the string."""
    return "".join(f"\\{ord(character):06x}" for character in text)


_FILTERS = (css_escaped, quantity, energy, rounded, percent, deviation, duration, moment, counted)

"""What a benchmark trial hands back, for printing and for JSON."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""An ordered parallel map of a module-level function over picklable jobs."""


@dataclass(frozen=True)
class Column:
    key: str  # in JSON
    heading: str
    digits: int = 1


@dataclass(frozen=True)
class ResultTable:
    key: str  # in JSON
    title: str
    columns: tuple[Column, ...]
    rows: dict[str, dict[str, float | None]]  # by row name, then column key. None: skipped
    note: str = ""

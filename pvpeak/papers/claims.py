"""A paper's figure beside ours."""

from dataclasses import dataclass
from enum import StrEnum, auto

from pvpeak.results import ResultTable


class Kind(StrEnum):
    EXACT = auto()  # the paper gives all that is needed
    IN_KIND = auto()  # the paper gives too little, so we chose the rest
    NOT_REPRODUCIBLE = auto()


@dataclass(frozen=True)
class Claim:
    case: str
    paper: float | str | None
    ours: float | str | None
    kind: Kind
    digits: int = 2
    spread: tuple[float, float] | None = None  # the least and most of ours, over seeds

    @property
    def difference(self) -> float | str | None:
        if self.paper is None or self.ours is None:
            return None
        if isinstance(self.paper, str) or isinstance(self.ours, str):
            return "same" if self.paper == self.ours else "differs"
        return self.ours - self.paper


@dataclass(frozen=True)
class Section:
    title: str
    claims: list[Claim]
    note: str = ""  # what we chose, and why we disagree

    def __getitem__(self, case: str) -> Claim:
        return {claim.case: claim for claim in self.claims}[case]


@dataclass(frozen=True)
class Reproduction:
    citation: str
    sections: list[Section]
    tables: tuple[ResultTable, ...] = ()  # figures of ours that the paper has no counterpart to

"""The report on curve files, as after a visit to a site."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from os.path import commonpath
from pathlib import Path
from typing import Any, NamedTuple

from controller.diagnosis.report.analysis import Analysis
from controller.diagnosis.report.render import not_assessed_texts
from controller.diagnosis.report.saved import Given, file_reports
from controller.history.curves import without_options
from controller.history.derived.episodes import titled
from pvmodel.errors import InputError
from pvmodel.files.hints import ReadHints
from pvpeak.commands.report import plots
from pvpeak.commands.report.conditions import Stated
from pvpeak.commands.report.document import Heading, write_document
from pvpeak.commands.report.verdict import (
    LIKE_STRINGS_AGREE_WITHIN,
    Allowance,
    Verdict,
    against_fellows,
    share_of_datasheet,
)

MOST_CURVES = 300  # 150 pages
_SHORT_OF_THE_LIMIT = (Verdict.INCONCLUSIVE, Verdict.FAIL)
_EXPLAINS_NO_RATING = ("The settings were not used", "No power at STC")  # how those notes begin


class Visit(NamedTuple):
    curves: list[tuple[str, Analysis]]  # each with its name
    recordings: list[str]  # names of what was no curve
    errors: list[str]  # of the files that could not be read


@dataclass(frozen=True)
class _String:
    name: str
    analysis: Analysis
    verdict: Verdict
    from_fellows: float | None
    has_settings: bool

    @property
    def findings(self) -> list[dict[str, Any]]:
        return [titled(finding) for finding in self.analysis.to_dict()["findings"]]

    @property
    def not_assessed(self) -> list[str]:
        return list(map(without_options, not_assessed_texts(self.analysis.to_dict())))

    @property
    def notes(self) -> list[str]:
        return list(map(without_options, self.analysis.notes))

    @property
    def why_not_rated(self) -> str | None:
        return next((note for note in self.notes if note.startswith(_EXPLAINS_NO_RATING)), None)

    @property
    def from_datasheet(self) -> float | None:
        share = share_of_datasheet(self.analysis)
        return None if share is None else share - 1

    @property
    def defies_the_settings(self) -> bool:
        return self.has_settings and self.analysis.context.array is None

    @property
    def is_below_fellows(self) -> bool:
        return self.from_fellows is not None and self.from_fellows < -LIKE_STRINGS_AGREE_WITHIN

    @property
    def to_look_at(self) -> list[str]:
        marks = {
            "Low power": self.verdict in _SHORT_OF_THE_LIMIT and not self.findings,
            "High power": self.verdict is Verdict.TOO_HIGH,
            "Below fellows": self.is_below_fellows,
            "Not the array in the settings": self.defies_the_settings,
        }
        return [finding["title"] for finding in self.findings] + [mark for mark in marks if marks[mark]]

    @property
    def plot(self) -> str:
        return plots.analysis_plot(self.analysis)


def curve_files(paths: Sequence[Path], conditions: Path | None) -> list[Path]:
    """Each once, with string 2 before string 10, and without the table that `*.csv` takes in too."""
    unique = {path.absolute(): path for path in paths}
    if conditions:
        unique.pop(conditions.absolute(), None)
    if not unique:
        raise InputError("name the curve files as well as their table of conditions")
    return sorted(unique.values(), key=_in_counting_order)


def _in_counting_order(path: Path) -> list[str | int]:
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if part.isdecimal() else part for part in parts]


def read_visit(paths: Sequence[Path], hints: ReadHints, given: Given, stated: Mapping[Path, Stated]) -> Visit:
    """Analyze every curve. What is `stated` for a file comes before what is `given` for all."""
    too_many = InputError(
        f"a report holds {MOST_CURVES} curves at most; `pvpeak analyze --json` has no limit"
    )
    if len(paths) > MOST_CURVES:
        raise too_many
    visit = Visit([], [], [])
    for path, name in zip(paths, _short_names(paths), strict=True):
        reports = file_reports(path, hints, _for_one_file(given, stated.get(path, Stated())))
        try:
            for report, analysis in islice(reports, MOST_CURVES + 1):
                label = f"{name}: {report['label']}" if report["label"] else name
                if analysis:
                    visit.curves.append((label, analysis))
                else:
                    visit.recordings.append(label)
        except InputError as error:
            visit.errors.append(f"{name}: {str(error).removeprefix(f'{path}: ')}")
        if len(visit.curves) > MOST_CURVES:
            raise too_many
    return visit


def write_visit_report(
    path: Path, heading: Heading, visit: Visit, given: Given, allowance: Allowance
) -> None:
    basis, deviations = against_fellows([analysis for _, analysis in visit.curves])
    strings = [
        _String(name, analysis, allowance.judge(analysis.rating), deviation, given.settings is not None)
        for (name, analysis), deviation in zip(visit.curves, deviations, strict=True)
    ]
    counts = Counter(string.verdict for string in strings)
    write_document(
        path,
        "visit.html",
        heading,
        visit=visit,
        strings=strings,
        settings=given.settings,
        allowance=allowance,
        basis=basis,
        agree_within=LIKE_STRINGS_AGREE_WITHIN,
        verdicts=[(verdict, counts[verdict]) for verdict in Verdict],
        not_rated=_names_by_reason(strings),
        all_fall_short=_all_fall_short(strings),
    )


def _all_fall_short(strings: Sequence[_String]) -> bool:
    rated = [string for string in strings if string.verdict is not Verdict.NOT_RATED]
    return len(rated) > 1 and all(string.verdict in _SHORT_OF_THE_LIMIT for string in rated)


def _names_by_reason(strings: Sequence[_String]) -> dict[str, list[str]]:
    """Of the strings that were not rated."""
    names = defaultdict(list)
    for string in strings:
        if reason := string.why_not_rated:
            names[reason].append(string.name)
    return names


def _short_names(paths: Sequence[Path]) -> Iterator[str]:
    """Without the folders that all share, which are of no interest to a customer."""
    shared = commonpath([path.absolute().parent for path in paths])
    return (str(path.absolute().relative_to(shared)) for path in paths)


def _for_one_file(given: Given, stated: Stated) -> Given:
    settings = given.settings
    if stated.modules is not None:
        if settings is None:
            raise InputError("the conditions give numbers of modules, which need the datasheet: add -c")
        array = settings.array.model_copy(update={"modules_per_string": round(stated.modules)})
        settings = settings.model_copy(update={"array": array})
    return replace(
        given,
        settings=settings,
        irradiance=given.irradiance if stated.irradiance is None else stated.irradiance,
        temperature=given.temperature if stated.temperature is None else stated.temperature,
    )

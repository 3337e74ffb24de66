"""The report on curve files, as after a visit to a site."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from os.path import commonpath
from pathlib import Path
from typing import Any, NamedTuple

from controller.diagnosis.report.analysis import Analysis
from controller.diagnosis.report.render import not_assessed_texts
from controller.diagnosis.report.saved import Given, file_reports
from controller.history.derived.episodes import titled
from pvmodel.errors import InputError
from pvmodel.files.hints import ReadHints
from pvpeak.commands.report import plots
from pvpeak.commands.report.conditions import Stated
from pvpeak.commands.report.document import Heading, write_document
from pvpeak.commands.report.verdict import LIKE_STRINGS_AGREE_WITHIN, Allowance, Verdict, against_fellows

MOST_CURVES = 300  # 150 pages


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

    @property
    def findings(self) -> list[dict[str, Any]]:
        return [titled(finding) for finding in self.analysis.to_dict()["findings"]]

    @property
    def not_assessed(self) -> list[str]:
        return not_assessed_texts(self.analysis.to_dict())

    @property
    def is_below_fellows(self) -> bool:
        return self.from_fellows is not None and self.from_fellows < -LIKE_STRINGS_AGREE_WITHIN

    @property
    def needs_a_look(self) -> bool:
        return bool(self.findings or self.is_below_fellows or self.verdict.tone in ("warn", "bad"))

    @property
    def plot(self) -> str:
        return plots.analysis_plot(self.analysis)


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
        _String(name, analysis, allowance.judge(analysis.rating), deviation)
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
    )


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

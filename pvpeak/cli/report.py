"""`pvpeak report`"""

import math
import sys
from datetime import datetime
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from controller.diagnosis.report.ranges import IRRADIANCE_RANGE, TEMPERATURE_RANGE
from pvmodel.errors import InputError
from pvmodel.files.hints import NO_HINTS, ReadHints
from pvpeak.cli.history import DATE
from pvpeak.cli.options import FILE, USUAL_SETTINGS
from pvpeak.cli.reading import read_options

_FOR_FILES = ("irradiance", "temperature", "conditions", "tolerance", "age", "yearly_loss")
_FOR_HISTORY = ("since", "until")


class _Figure(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        figure = super().convert(value, param, ctx)
        if math.isnan(figure):  # which is outside no range
            self.fail("should be a number", param, ctx)
        return figure


@click.command("report")
@click.argument("paths", metavar="[FILE]...", nargs=-1, type=click.Path(readable=False, path_type=Path))
@click.option("-o", "--output", type=FILE, default="report.html", show_default=True, help="The HTML file.")
@click.option("-c", "--config", "settings_path", type=FILE, help="The settings, with the array's datasheet.")
@click.option("--title", help="In place of the usual one.")
@click.option(
    "--note", "notes", multiple=True, help="A line under the title, such as the site. May be repeated."
)
@click.option("--since", type=DATE, metavar="YYYY-MM-DD", help="The first day of the history to report.")
@click.option("--until", type=DATE, metavar="YYYY-MM-DD", help="The last day.")
@click.option(
    "--irradiance",
    type=_Figure(*IRRADIANCE_RANGE),
    metavar="W",
    help="W/m2 for all files. By default, what each states.",
)
@click.option(
    "--temperature",
    type=_Figure(*TEMPERATURE_RANGE),
    metavar="C",
    help="Of the modules, for all files. By default, what each states.",
)
@click.option(
    "--conditions",
    type=FILE,
    metavar="TABLE",
    help="A row for each file, with the columns file, irradiance, temperature and modules.",
)
@click.option(
    "--tolerance",
    type=_Figure(0, 50),
    default=3.0,
    show_default=True,
    metavar="%",
    help="How far below its rating a new module may be.",
)
@click.option("--age", type=_Figure(0, 40), default=0.0, metavar="YEARS", help="Of the modules.")
@click.option(
    "--yearly-loss",
    type=_Figure(0, 2),
    default=0.7,
    show_default=True,
    metavar="%",
    help="What the warranty allows for each year of --age.",
)
@read_options
def command(
    paths: tuple[Path, ...],
    output: Path,
    settings_path: Path | None,
    title: str | None,
    notes: tuple[str, ...],
    since: datetime | None,
    until: datetime | None,
    irradiance: float | None,
    temperature: float | None,
    conditions: Path | None,
    tolerance: float,
    age: float,
    yearly_loss: float,
    hints: ReadHints,
) -> None:
    """Write one HTML file to print: on the curve files given or, with none, on the history.

    A file that cannot be read is listed in the report, and makes the exit status 2.
    """
    from controller.config import load_config
    from pvpeak.commands.report.document import Heading
    from pvpeak.output_files import check_outputs

    _refuse_the_other_forms_options(bool(paths), hints)
    if since and until and since > until:
        raise click.UsageError("--since is later than --until.")
    if output.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError("-o should end in .html. For a PDF, print that file from a browser.")
    check_outputs([output], [*paths, settings_path, conditions])
    heading, errors = Heading(title, notes), []
    if paths:
        from controller.diagnosis.report.saved import Given
        from pvpeak.commands.report.conditions import read_conditions
        from pvpeak.commands.report.verdict import Allowance
        from pvpeak.commands.report.visit import curve_files, read_visit, write_visit_report

        given = Given(load_config(settings_path) if settings_path else None, irradiance, temperature)
        files = curve_files(paths, conditions)
        visit = read_visit(files, hints, given, read_conditions(conditions, files) if conditions else {})
        for error in (errors := visit.errors):
            click.echo(f"Error: {error}", err=True)
        if not visit.curves:
            raise InputError("no file holds a curve, so no report was written")
        write_visit_report(output, heading, visit, given, Allowance(tolerance / 100, yearly_loss / 100, age))
    else:
        from pvpeak.commands.report.period import write_period_report

        config = load_config(settings_path or USUAL_SETTINGS)
        write_period_report(output, heading, config, since and since.date(), until and until.date())
    click.echo(f"Wrote {click.format_filename(output)}")
    if errors:
        sys.exit(2)


def _refuse_the_other_forms_options(has_files: bool, hints: ReadHints) -> None:
    source = click.get_current_context().get_parameter_source
    for name in _FOR_HISTORY if has_files else _FOR_FILES:
        if source(name) is ParameterSource.COMMANDLINE:
            form = "the history, so leave out the files" if has_files else "curve files, so name some"
            raise click.UsageError(f"--{name.replace('_', '-')} is for a report on {form}.")
    if hints != NO_HINTS and not has_files:
        raise click.UsageError("The options for reading curve files need some files.")

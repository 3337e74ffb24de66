"""`pvpeak analyze`"""

import json
import math
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.diagnosis.report.ranges import IRRADIANCE_RANGE, TEMPERATURE_RANGE
from pvmodel.errors import InputError
from pvmodel.files.hints import ReadHints
from pvpeak.cli.options import FILE, json_option
from pvpeak.cli.reading import read_options

if TYPE_CHECKING:
    from controller.diagnosis.report.analysis import Analysis, Report
    from controller.diagnosis.report.plot import PlotFiles


def _a_number(context: click.Context, parameter: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("should be a number")
    return value


@click.command("analyze")
@click.argument(
    "paths", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False, path_type=Path)
)
@click.option("-c", "--config", "settings_path", type=FILE, help="Settings with the array's datasheet.")
@click.option(
    "--irradiance",
    type=click.FloatRange(*IRRADIANCE_RANGE),
    callback=_a_number,
    metavar="W",
    help="W/m2 in the array's plane. By default, what the file states.",
)
@click.option(
    "--temperature",
    type=click.FloatRange(*TEMPERATURE_RANGE),
    callback=_a_number,
    metavar="C",
    help="Of the module, not the air. By default, what the file states.",
)
@click.option(
    "--plot",
    "plot_name",
    type=click.Path(),
    metavar="PNG",
    help="Draw each curve: in this file, then NAME-2.png and so on, or into FOLDER/.",
)
@click.option(
    "--recording/--curve", default=None, help="A record over time, or sweeps. By default the points decide."
)
@json_option
@read_options
def command(
    paths: tuple[Path, ...],
    settings_path: Path | None,
    irradiance: float | None,
    temperature: float | None,
    plot_name: str | None,
    recording: bool | None,
    as_json: bool,
    hints: ReadHints,
) -> None:
    """Give key points, findings and power at STC for saved curves, or a verdict on a recording.

    A file that cannot be read does not stop the rest, but makes the exit status 2.
    """
    from controller.config import load_config
    from controller.diagnosis.report.saved import Given, file_reports

    given = Given(load_config(settings_path) if settings_path else None, irradiance, temperature)
    plots = None
    if plot_name:
        from controller.diagnosis.report.plot import PlotFiles

        if plot_name.endswith("/"):
            with suppress(OSError):  # PlotFiles says what is wrong with the path
                Path(plot_name).mkdir()
        plots = PlotFiles(Path(plot_name))
    failed = False
    for path in paths:
        try:
            for report, analysis in file_reports(path, hints, given, recording):
                _show(report, analysis, as_json, plots)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            failed = True
    if failed:
        sys.exit(2)


def _show(report: "Report", analysis: "Analysis | None", as_json: bool, plots: "PlotFiles | None") -> None:
    from controller.diagnosis.report import render

    title = click.format_filename(report["file"]) + (f": {report['label']}" if report["label"] else "")
    if as_json:
        click.echo(json.dumps(report))
    else:
        (render.print_report if analysis else render.print_recording)(report, title)
        if analysis and sys.stdout.isatty() and sys.stdout.encoding.lower().startswith("utf"):
            width = min(shutil.get_terminal_size().columns, 100)
            click.echo(
                render.sketch(analysis.curve, analysis.expected_curve(), width, analysis.expected_label),
                nl=False,
            )
        click.echo()
    if analysis and plots:
        click.echo(f"Drew {plots.draw(analysis, Path(report['file']), title)}", err=True)

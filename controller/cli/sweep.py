"""`pvpeak sweep`"""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.cli.options import FILE, json_option, settings_option

if TYPE_CHECKING:
    from controller.config import Config
    from pvmodel.curve import Curve


@click.command("sweep")
@settings_option
@click.option(
    "--points", type=click.IntRange(2, 10_000), default=100, show_default=True, help="How many to measure."
)
@click.option("-o", "--output", "csv_path", type=FILE, metavar="CSV", help="Save the curve.")
@click.option("--plot", "plot_path", type=FILE, metavar="PNG", help="Draw the curve.")
@json_option
def command(
    settings_path: Path, points: int, csv_path: Path | None, plot_path: Path | None, as_json: bool
) -> None:
    """Take one I-V sweep, through the daemon if it is running.

    A file that is already there is kept, as NAME.~1~.
    """
    from controller.config import load_config
    from controller.daemon.errands.sweep import SweptButNotSafe, take_sweep
    from controller.daemon.errands.sweep_files import check_destinations

    config = load_config(settings_path)
    check_destinations(settings_path, csv_path, plot_path)
    deliver = partial(_deliver, config, csv_path, plot_path, as_json)
    try:
        deliver(take_sweep(config, points))
    except SweptButNotSafe as error:
        try:
            deliver(error.curve)
        finally:
            raise error


def _deliver(
    config: "Config", csv_path: Path | None, plot_path: Path | None, as_json: bool, curve: "Curve"
) -> None:
    from controller.daemon.errands.sweep_files import save
    from controller.diagnosis.report import curve_report
    from pvmodel.files.curves import write_curve

    tell, title = partial(click.echo, err=True), f"Sweep of {config.path.stem}"
    if csv_path:
        save(csv_path, partial(write_curve, curve=curve), curve, tell)
    report = curve_report(curve, config.array)
    if as_json:
        click.echo(json.dumps(report))
    else:
        from controller.diagnosis.render import print_report

        print_report(report, title)
    if plot_path:
        from controller.diagnosis.plot import plot_curve

        save(plot_path, partial(plot_curve, curve=curve, report=report, title=title), curve, tell)

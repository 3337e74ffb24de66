"""`pvpeak sweep`"""

import math
from pathlib import Path

import click

from pvpeak.cli.options import FILE, json_option, settings_option
from pvpeak.cli.trace import trace_option


@click.command("sweep")
@settings_option
@click.option(
    "--points", type=click.IntRange(2, 10_000), default=100, show_default=True, help="How many to measure."
)
@click.option("-o", "--output", "csv_path", type=FILE, metavar="CSV", help="Save the curve.")
@click.option("--plot", "plot_path", type=FILE, metavar="PNG", help="Draw the curve.")
@click.option("--irradiance", type=click.FloatRange(0, 2000), metavar="W", help="W/m2 in the array's plane.")
@click.option("--temperature", type=click.FloatRange(-70, 120), metavar="C", help="Of the cells.")
@json_option
@trace_option()
def command(
    settings_path: Path,
    points: int,
    csv_path: Path | None,
    plot_path: Path | None,
    irradiance: float | None,
    temperature: float | None,
    as_json: bool,
) -> None:
    """Take one I-V sweep, through the daemon if it is running.

    A file that is already there is kept, as NAME.~1~.
    """
    if any(map(math.isnan, (irradiance or 0, temperature or 0))):
        raise click.UsageError("--irradiance and --temperature should be numbers")

    from controller.config import load_config
    from pvpeak.commands.sweep import SweptButNotSafe, take_sweep
    from pvpeak.commands.sweep_output import SweepOutput

    config = load_config(settings_path)
    output = SweepOutput(config, csv_path, plot_path, as_json, irradiance, temperature)
    try:
        output.deliver(take_sweep(config, points))
    except SweptButNotSafe as error:
        try:
            output.deliver(error.curve)
        finally:
            raise error

"""`pvpeak sweep`"""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pvpeak.cli.options import FILE, json_option, settings_option
from pvpeak.cli.trace import trace_option

if TYPE_CHECKING:
    from controller.core.sweep import Direction


@click.command("sweep")
@settings_option
@click.option(
    "--points", type=click.IntRange(2, 10_000), default=100, show_default=True, help="How many to measure."
)
@click.option(
    "--direction",
    type=click.Choice(["interleaved", "forward", "reverse", "both"], case_sensitive=False),
    default="interleaved",
    show_default=True,
    help="Forward is from short circuit to open circuit. Both shows hysteresis.",
)
@click.option("-o", "--output", "csv_path", type=FILE, metavar="CSV", help="Save the curve.")
@click.option("--plot", "plot_path", type=FILE, metavar="PNG", help="Draw the curve.")
@click.option("--irradiance", type=click.FloatRange(0, 2000), metavar="W", help="W/m2 in the array's plane.")
@click.option(
    "--temperature", type=click.FloatRange(-70, 120), metavar="C", help="Of the module, not the air."
)
@json_option
@trace_option()
def command(
    settings_path: Path,
    points: int,
    direction: "Direction",
    csv_path: Path | None,
    plot_path: Path | None,
    irradiance: float | None,
    temperature: float | None,
    as_json: bool,
) -> None:
    """Take one I-V sweep, through the daemon if it is running.

    It is stored in the history. A condition that is typed here outranks a sensor's.
    A file that is already there is kept, as NAME.~1~.
    """
    if any(map(math.isnan, (irradiance or 0, temperature or 0))):
        raise click.UsageError("--irradiance and --temperature should be numbers")

    from controller.config import load_config
    from controller.daemon.sweeps import SweepRequest
    from pvpeak.commands.sweep import SweptButNotSafe, take_sweep
    from pvpeak.commands.sweep_output import SweepOutput

    config = load_config(settings_path)
    output = SweepOutput(config, csv_path, plot_path, as_json)
    try:
        output.deliver(take_sweep(config, SweepRequest(points, direction, irradiance, temperature)))
    except SweptButNotSafe as error:
        try:
            output.deliver(error.swept)
        finally:
            raise error

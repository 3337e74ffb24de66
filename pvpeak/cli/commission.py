"""`pvpeak commission`"""

import json
import sys
from pathlib import Path

import click

from pvpeak.cli.options import json_option, settings_option
from pvpeak.cli.trace import trace_option


@click.command("commission")
@settings_option
@json_option
@trace_option()
def command(settings_path: Path, as_json: bool) -> None:
    """Measure the instrument on the array: its delay, refresh, noise, resolution, set-point error and reach.

    The test needs daylight, and no daemon running. It draws power for about a minute, within the limits,
    and leaves the instrument in its safe state.
    """
    from controller.config import load_config
    from pvpeak.commands.commission.run import commission

    config = load_config(settings_path)
    if sys.stderr.isatty():
        click.echo("Testing, for about a minute. Ctrl-C stops it safely.", err=True)
    report = commission(config)
    click.echo(json.dumps(report.as_json()) if as_json else report.describe())

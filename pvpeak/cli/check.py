"""`pvpeak check`"""

from pathlib import Path

import click

from pvpeak.cli.options import settings_option
from pvpeak.cli.trace import trace_option


@click.command("check")
@settings_option
@trace_option()
def command(settings_path: Path) -> None:
    """Check the settings, name the instrument, and compare its ratings with the array. Draws no power."""
    from controller.config import load_config
    from pvpeak.commands.check import check

    checkup = check(load_config(settings_path))
    click.echo(checkup.describe())
    checkup.raise_if_unsuitable()
    click.echo("The instrument suits the array.")

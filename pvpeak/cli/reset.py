"""`pvpeak reset`"""

from pathlib import Path

import click

from pvpeak.cli.options import settings_option
from pvpeak.cli.trace import trace_option
from pvpeak.commands.reset import reset


@click.command("reset")
@settings_option
@trace_option()
def command(settings_path: Path) -> None:
    """Clear a latched fault, and the instrument's own trip.

    A running daemon then switches on again, so first make sure that nobody is working on the array.
    """
    click.echo(reset(settings_path))

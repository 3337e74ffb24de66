"""`pvpeak off`"""

from pathlib import Path

import click

from pvpeak.cli.options import settings_option
from pvpeak.cli.trace import trace_option


@click.command("off")
@settings_option
@click.option(
    "--unless-in-use",
    is_flag=True,
    help="Leave a running pvpeak alone, and latch nothing. The service does this each time it stops.",
)
@trace_option(must_go_on=True)
def command(settings_path: Path, unless_in_use: bool) -> None:
    """Put the instrument in its safe state and confirm it, however it was left.

    A running daemon stays off until `pvpeak reset`. The array's voltage remains at the terminals.
    """
    from pvpeak.commands.off import after_the_service, switch_off

    click.echo(after_the_service(settings_path) if unless_in_use else switch_off(settings_path))

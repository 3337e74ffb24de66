"""`pvpeak scan`"""

from pathlib import Path

import click

from controller.daemon.control.client import ask_running
from pvpeak.cli.options import settings_option


@click.command("scan")
@settings_option
def command(settings_path: Path) -> None:
    """Have the running daemon search for the peak and scan for hotspots now, or at first light."""
    ask_running(settings_path, "scan")
    click.echo("Asked for a search and a scan. `pvpeak status` will show any findings.")

"""`pvpeak scan`"""

from pathlib import Path

import click

from controller.cli.options import settings_option
from controller.daemon.control_client import ask_running


@click.command("scan")
@settings_option
def command(settings_path: Path) -> None:
    """Have the running daemon search for the peak and scan for hotspots now, or at first light."""
    ask_running(settings_path, "scan")
    click.echo("Asked for a search and a scan. `pvpeak status` will show any findings.")

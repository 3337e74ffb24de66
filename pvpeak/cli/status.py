"""`pvpeak status`"""

import json
from pathlib import Path

import click

from controller.daemon.control.client import ask_running
from controller.daemon.wording import describe_status
from pvpeak.cli.options import json_option, settings_option


@click.command("status")
@settings_option
@json_option
def command(settings_path: Path, as_json: bool) -> None:
    """Ask the running daemon how it is doing."""
    status = ask_running(settings_path, "status")
    click.echo(json.dumps(status) if as_json else describe_status(status))

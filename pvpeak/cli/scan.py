"""`pvpeak scan`"""

import json
from pathlib import Path

import click

from controller.daemon.control.client import ask_running
from controller.daemon.wording import describe_scan
from pvpeak.cli.options import json_option, settings_option


@click.command("scan")
@settings_option
@click.option("--wait", is_flag=True, help="Wait for the scan, and print its result. --json does too.")
@json_option
def command(settings_path: Path, wait: bool, as_json: bool) -> None:
    """Have the running daemon search for the peak and scan for hotspots now, or at first light."""
    if wait or as_json:
        scanned = ask_running(settings_path, "scan", wait=True)
        click.echo(json.dumps(scanned) if as_json else describe_scan(scanned))
    else:
        ask_running(settings_path, "scan")
        click.echo("Asked for a search and a scan. `pvpeak status` will show any findings.")

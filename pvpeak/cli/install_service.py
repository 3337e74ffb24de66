"""`pvpeak install-service`"""

from pathlib import Path

import click

from pvpeak.cli.options import settings_option


@click.command("install-service")
@settings_option
@click.option(
    "--root",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write the files under DIR in place of /, and change nothing else.",
)
def command(settings_path: Path, root: Path | None) -> None:
    """Write the systemd unit and udev rule for this installation and these settings.

    Also adds the user pvpeak and gives its group the store. It does not start the service.
    """
    from controller.config import load_config
    from pvpeak.commands.install.system import install

    for line in install(load_config(settings_path), root):
        click.echo(line)

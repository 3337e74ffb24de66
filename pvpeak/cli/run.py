"""`pvpeak run`"""

import math
from pathlib import Path

import click

from pvpeak.cli.options import settings_option
from pvpeak.cli.trace import trace_option


@click.command("run")
@settings_option
@click.option(
    "--for",
    "seconds",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="Stop after this long. By default, run until Ctrl-C or SIGTERM.",
)
@trace_option()
def command(settings_path: Path, seconds: float | None) -> None:
    """Hold the array at its global peak.

    Waits for an instrument that is absent, and leaves it in its safe state at the end.
    SIGHUP reloads the settings.
    """
    if seconds is not None and not math.isfinite(seconds):
        raise click.BadParameter("should be a number of seconds", param_hint="--for")

    from controller.config import load_config

    config = load_config(settings_path)

    from controller.daemon.process.run import run
    from controller.daemon.wording import energy_text, headline, printable

    outcome = run(config, seconds)
    outcome.raise_if_failed()
    click.echo(
        f"Drew {energy_text(outcome.energy_wh)}. At the end: {printable(headline(outcome.last.as_json()))}"
    )

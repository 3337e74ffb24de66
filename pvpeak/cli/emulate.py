"""`pvpeak emulate`: a stand-in instrument or sensor on a local port."""

import sys
from pathlib import Path

import click

from drivers.emulators.faults import Fault
from drivers.mock.timing import KINDS
from pvpeak.cli.options import FILE

EPILOG = f"Faults: {', '.join(Fault)}. While it runs, type a fault's name to start it, or -name to clear it."


@click.command(epilog=EPILOG)
@click.argument("profile")
@click.option("-c", "--config", "settings_path", type=FILE, help="Take the array from these settings.")
@click.option("--scenario", help="Irradiance and shade: a built-in name or a file. Clear sky by default.")
@click.option(
    "--sensor",
    "sensors",
    multiple=True,
    metavar="PROFILE",
    help="Add a sensor in the same scenario, on the same bus if both speak Modbus. May be repeated.",
)
@click.option(
    "--link",
    type=click.Choice(["tcp", "rtu+tcp", "vxi11", "serial"], case_sensitive=False),
    help="The wire; serial is a pseudo-terminal. By default, the family's usual one.",
)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="By default, any free port.")
@click.option(
    "--timing",
    type=click.Choice(["ideal", *KINDS], case_sensitive=False),
    help="How its readings trail its set points. By default, as the emulated model's do.",
)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME[@START[-END]]",
    help="Suffer a fault, between these seconds. May be repeated.",
)
def command(
    profile: str,
    settings_path: Path | None,
    scenario: str | None,
    sensors: tuple[str, ...],
    link: str | None,
    port: int,
    timing: str | None,
    faults: tuple[str, ...],
) -> None:
    """Put the mock array behind PROFILE's protocol, on loopback, until Ctrl-C.

    PROFILE is an instrument's or a sensor's. Prints the settings that reach it: a whole file, or with -c,
    the tables to put in yours.
    """
    from drivers.emulators.script import parse_cues, play
    from pvpeak.commands.emulate import emulating

    cues = parse_cues(faults)
    with emulating(profile, sensors, settings_path, scenario, link, port, timing) as (rig, settings):
        click.echo(settings)
        click.echo(f"Emulating {', '.join((profile, *sensors)).lower()}. Ctrl-C stops it.", err=True)
        play(rig, cues, sys.stdin, lambda message: click.echo(message, err=True))

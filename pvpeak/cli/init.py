"""`pvpeak init`"""

import shlex
from pathlib import Path

import click

from pvpeak.cli.options import USUAL_SETTINGS, settings_option


@click.command("init")
@settings_option
@click.option(
    "--module",
    "name",
    metavar="NAME|FILE",
    help='Part of a name in the CEC list, like "CS6P-250P", or the maker\'s PAN file.',
)
@click.option(
    "--modules-per-string", type=click.IntRange(1, 100), default=1, show_default=True, help="In series."
)
@click.option("--strings", type=click.IntRange(1, 200), default=1, show_default=True, help="In parallel.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def command(
    settings_path: Path, name: str | None, modules_per_string: int, strings: int, force: bool
) -> None:
    """Write a commented settings file.

    It starts on the mock array, so it runs at once. Edit [driver] to use an instrument.
    """
    from pvpeak.commands.init import choose_module, starter_settings, write_settings

    module = None if name is None else choose_module(name)
    write_settings(settings_path, starter_settings(module, modules_per_string, strings), replace=force)

    shown = click.format_filename(settings_path)
    if module:
        click.echo(f"Wrote {shown} for {modules_per_string * strings} x {module}.")
        for note in module.notes:
            click.echo(note)
    else:
        click.echo(f"Wrote {shown} for an example module. Put in your own module's figures.")
    option = "" if settings_path == USUAL_SETTINGS else f" -c {shlex.quote(shown)}"
    click.echo(f"Try `pvpeak simulate{option}`, then name your instrument under [driver].")

"""Options that several commands share."""

from pathlib import Path

import click

USUAL_SETTINGS = Path("pvpeak.toml")
FILE = click.Path(dir_okay=False, path_type=Path)

settings_option = click.option(
    "-c",
    "--config",
    "settings_path",
    type=FILE,
    default=USUAL_SETTINGS,
    show_default=True,
    help="The settings file.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")

"""`pvpeak layouts`"""

import json
from pathlib import Path

import click

from pvpeak.cli.options import FILE, json_option, settings_option


@click.command("layouts")
@settings_option
@click.option("--module", "name", metavar="NAME", help="A module in the CEC list, in place of the settings.")
@click.option("--count", type=click.IntRange(1, 1000), help="How many modules. [default: as in the settings]")
@click.option(
    "--shade",
    "shades",
    multiple=True,
    metavar="MODULES:LIGHT",
    help="Shaded modules and their share of the light, such as 1-3,7:0.2. May be repeated.",
)
@click.option(
    "--irradiance", type=click.FloatRange(1, 2000), default=1000, show_default=True, help="In W/m2."
)
@click.option(
    "--temperature",
    type=click.FloatRange(-70, 120),
    default=25,
    show_default=True,
    help="Of the cells, in C.",
)
@click.option("--plot", "plot_path", type=FILE, metavar="PNG", help="Draw the power curves and the losses.")
@json_option
def command(
    settings_path: Path,
    name: str | None,
    count: int | None,
    shades: tuple[str, ...],
    irradiance: float,
    temperature: float,
    plot_path: Path | None,
    as_json: bool,
) -> None:
    """Compare series and parallel layouts of the same modules under a shade pattern.

    Modules are numbered from 1 in wiring order: with 7 in series, the second string starts at 8.
    A plot that is already there is kept, as NAME.~1~.
    """
    from pvpeak.output_files import check_outputs, keep_earlier
    from pvpeak.simulation.layouts import layout_figures, plot_layouts, print_layouts, what_if

    check_outputs([plot_path], [settings_path])
    if plot_path:
        from pvpeak.simulation.plot import picture_format

        picture_format(plot_path)
    title, layouts = what_if(name or settings_path, count, shades, irradiance, temperature)
    if as_json:
        for layout in layouts:
            click.echo(json.dumps(layout_figures(layout)))
    else:
        print_layouts(layouts, title)
    if plot_path:
        keep_earlier(plot_path)
        plot_layouts(plot_path, layouts, title)

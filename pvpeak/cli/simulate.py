"""`pvpeak simulate`"""

import math
from pathlib import Path

import click

from drivers.mock.scenario import built_in_scenarios
from pvmodel.files.hints import ReadHints
from pvpeak.cli.options import FILE, USUAL_SETTINGS, json_option
from pvpeak.cli.reading import read_options


@click.command("simulate", epilog=f"The built-in scenarios are: {', '.join(built_in_scenarios())}.")
@click.argument("scenario", required=False)
@click.option(
    "-c",
    "--config",
    "settings_path",
    type=FILE,
    help="The settings file.  [default: pvpeak.toml if there is one, or else an example module]",
)
@click.option("--irradiance", type=FILE, help="Take the light from this record of W/m2 over time.")
@click.option("--irradiance-column", metavar="COLUMN", help="The sensor's heading, or its number from 1.")
@click.option("--curve", type=FILE, help="Replay this measured I-V curve in place of the model.")
@click.option(
    "--for",
    "seconds",
    type=click.FloatRange(0, 1e8, min_open=True),
    metavar="SECONDS",
    help="Simulate this long. By default, the whole scenario or record.",
)
@click.option("--compare", is_flag=True, help="Run a plain hill climber beside pvpeak.")
@click.option("-o", "--output", "trace_path", type=FILE, metavar="CSV", help="Save every sample.")
@click.option("--plot", "plot_path", type=FILE, metavar="PNG", help="Draw power and voltage over time.")
@json_option
@read_options
def command(
    *,
    scenario: str | None,
    settings_path: Path | None,
    irradiance: Path | None,
    irradiance_column: str | None,
    curve: Path | None,
    seconds: float | None,
    compare: bool,
    trace_path: Path | None,
    plot_path: Path | None,
    as_json: bool,
    hints: ReadHints,
) -> None:
    """Run a scenario in simulated time.

    SCENARIO is a built-in name or a file. By default it is the scene under [driver], or else `shade`.
    No instrument is touched, but the ratings, pace and timing are those of the profile in the settings.
    A file that is already there is kept, as NAME.~1~.
    """
    if seconds is not None and math.isnan(seconds):
        raise click.BadParameter("should be a number of seconds", param_hint="--for")

    from pvpeak.output_files import check_outputs
    from pvpeak.simulation.report import print_summary, simulate, summary_json
    from pvpeak.simulation.setup import Scenery, set_up

    settings_path = settings_path or (USUAL_SETTINGS if USUAL_SETTINGS.exists() else None)
    check_outputs([trace_path, plot_path], [settings_path, curve, irradiance, Path(scenario or "")])
    asked = Scenery(scenario, curve, irradiance, irradiance_column, hints)
    simulation = set_up(settings_path, asked, seconds, compare=compare)
    summary = simulate(simulation, trace_path, plot_path)
    if as_json:
        click.echo(summary_json(simulation, summary))
    else:
        print_summary(simulation, summary)

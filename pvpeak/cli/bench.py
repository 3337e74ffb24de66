"""`pvpeak bench`"""

from pathlib import Path

import click

from pvpeak.bench.trials import TRIALS
from pvpeak.cli.options import FILE


@click.command("bench")
@click.option("--quick", is_flag=True, help="Only a few cases of each trial.")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Measured curves and cloud. Without it, the cloud is synthetic and the curves are skipped.",
)
@click.option(
    "--only", multiple=True, type=click.Choice(list(TRIALS)), help="Run this trial. May be repeated."
)
@click.option(
    "-o",
    "--output",
    "json_path",
    type=FILE,
    default="bench.json",
    show_default=True,
    metavar="JSON",
    help="Save the figures.",
)
@click.option(
    "--plot",
    "plot_path",
    type=FILE,
    default="bench.png",
    show_default=True,
    metavar="PNG",
    help="Draw the tracking trials.",
)
def command(quick: bool, data: Path | None, only: tuple[str, ...], json_path: Path, plot_path: Path) -> None:
    """Run the benchmarks, in simulation. A file that is already there is kept, as NAME.~1~."""
    from pvpeak.bench.runner import benchmark

    benchmark(only or list(TRIALS), quick, data, json_path, plot_path)

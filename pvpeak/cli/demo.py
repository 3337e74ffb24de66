"""`pvpeak demo`"""

from pathlib import Path

import click

from pvpeak.cli.options import FILE


@click.command("demo")
@click.option(
    "--web", is_flag=True, help="Serve the page on the mock, with five simulated weeks, until Ctrl-C."
)
@click.option("--plot", "plot_path", type=FILE, metavar="PNG", help="Also save the result as a picture.")
def command(web: bool, plot_path: Path | None) -> None:
    """Watch the whole loop on a mock array, with no settings.

    A shadow falls, a plain hill climber sticks on a local peak, and pvpeak finds the global one.
    """
    if web and plot_path:
        raise click.UsageError("--plot goes with the demo on the terminal, and not with --web")
    if web:
        from pvpeak.simulation.demo.web import serve_demo

        serve_demo(click.echo)
    else:
        from rich.console import Console

        from pvpeak.output_files import check_outputs
        from pvpeak.simulation.demo.terminal import run_demo

        check_outputs([plot_path])
        run_demo(Console(highlight=False), plot_path)

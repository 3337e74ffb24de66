"""The `pvpeak` command: finds a subcommand, and turns errors into messages and exit statuses."""

import difflib
import io
import os
import sys
from importlib import import_module

import click

from drivers.interface import DriverError
from pvmodel.errors import InputError
from pvpeak.cli.options import USUAL_SETTINGS

# Each is `command` in the module of its name. The summaries are here so that --help imports none of them.
COMMANDS = {
    "demo": "Watch the whole loop on a mock array, with no settings.",
    "init": "Write a commented settings file.",
    "check": "Check the settings and the instrument. Draws no power.",
    "commission": "Measure the instrument on the array, in a short test.",
    "run": "Hold the array at its global peak.",
    "sweep": "Take one I-V sweep.",
    "off": "Put the instrument in its safe state.",
    "status": "Ask the running daemon how it is doing.",
    "scan": "Have the running daemon search and scan now.",
    "reset": "Clear a fault.",
    "history": "Show stored energy, events and curves.",
    "analyze": "Give key points and findings for saved curves.",
    "report": "Write a report to print, from the history or from curve files.",
    "layouts": "Compare series and parallel layouts under a shade pattern.",
    "simulate": "Run a scenario in simulated time.",
    "bench": "Run the benchmarks.",
    "reproduce": "Reproduce the results of the papers.",
    "emulate": "Stand in for an instrument on a local port.",
    "install-service": "Write the systemd unit and udev rule.",
}
FAILED, BAD_INPUT = 1, 2


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"pvpeak.cli.{cmd_name.replace('-', '_')}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and (close := difflib.get_close_matches(args[0], COMMANDS, n=1)):
            ctx.fail(f"No such command {args[0]!r}. Did you mean {close[0]}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="pvpeak")
def cli() -> None:
    """Hold a solar array at its global maximum power point, and warn of hotspots."""


def main() -> None:
    # Our arrays are small: a pool of BLAS threads would only cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.encoding.lower().startswith("utf"):
        sys.stdout.reconfigure(errors="replace")  # a name may hold letters that the locale lacks
    try:
        cli(prog_name="pvpeak")
    except InputError as error:
        _exit(str(error) + _advice(error.__cause__), BAD_INPUT)
    except (DriverError, OSError) as error:
        _exit(str(error), FAILED)
    except Exception as error:
        if os.environ.get("PVPEAK_DEBUG"):
            raise
        _exit(f"unexpected {type(error).__name__}: {error} (PVPEAK_DEBUG=1 shows where)", FAILED)


def _advice(cause: BaseException | None) -> str:
    if isinstance(cause, FileNotFoundError) and cause.filename == str(USUAL_SETTINGS):
        return ". Name your settings with -c, or write some with `pvpeak init`"
    return ""


def _exit(message: str, status: int) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(status)

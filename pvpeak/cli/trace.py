"""`--trace FILE`, for every command that opens an instrument."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from drivers.trace import MOST_BYTES, is_trace, tracing
from pvmodel.errors import InputError
from pvpeak.output_files import check_outputs, keep_earlier

Command = TypeVar("Command", bound=Callable[..., Any])


def trace_option(*, must_go_on: bool = False) -> Callable[[Command], Command]:
    """Record until the command ends. It passes no argument to the command.

    A file that cannot be written stops the command before it starts, unless it `must_go_on`, as `off` must.
    """

    def start(context: click.Context, _: click.Parameter, path: Path | None) -> None:
        try:
            if path:
                context.with_resource(_recording(path))
        except InputError as error:
            if not must_go_on:
                raise
            click.echo(f"Going on without a trace: {error}", err=True)

    return click.option(
        "--trace",
        type=click.Path(readable=False, path_type=Path),
        metavar="FILE",
        callback=start,
        expose_value=False,
        help=f"Record each message and reply, with its time, in at most {MOST_BYTES // 10**6} MB.",
    )


@contextmanager
def _recording(path: Path) -> Iterator[None]:
    with ExitStack() as recording:
        try:
            _make_room(path)
            writer = recording.enter_context(tracing(path))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        try:
            yield
        finally:
            recording.close()
            if writer.problem:
                click.echo(f"The trace in {path} is incomplete: {writer.problem}.", err=True)
            elif not writer.lines:
                click.echo(
                    f"The trace in {path} is empty, as this command opened no instrument. "
                    "If a daemon has it, give --trace to `pvpeak run`.",
                    err=True,
                )


def _make_room(path: Path) -> None:
    check_outputs([path])
    if path.is_file() and path.stat().st_size and not is_trace(path):
        raise InputError(f"{path}: that file is not a trace; name another")
    keep_earlier(path)

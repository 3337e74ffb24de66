"""The options that settle an ambiguous curve file."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from pvmodel.files.hints import ReadHints


def _scale(context: click.Context, parameter: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 1e-12 <= abs(value) <= 1e12:
        raise click.BadParameter("should be a factor such as 0.001 or 10")
    return value


_OPTIONS = [
    click.option("--volts-column", metavar="COLUMN", help="The voltage's heading, or its number from 1."),
    click.option("--amps-column", metavar="COLUMN", help="The current's heading, or its number from 1."),
    click.option("--curve-column", metavar="COLUMN", help="The column that names each row's curve."),
    click.option(
        "--volts-scale", type=float, callback=_scale, help="Volts for each unit in the file: 0.001 for mV."
    ),
    click.option(
        "--amps-scale", type=float, callback=_scale, help="Amps for each unit in the file: 0.001 for mA."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark."),
]


def read_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which receives them as one argument, `hints`."""

    @functools.wraps(function)
    def with_hints(**arguments: Any) -> Any:
        hints = ReadHints(**{field.name: arguments.pop(field.name) for field in fields(ReadHints)})
        return function(hints=hints, **arguments)

    for option in reversed(_OPTIONS):
        with_hints = option(with_hints)
    return with_hints

"""Computations that run a piece at a time, so that the daemon's loop is never held up."""

from collections.abc import Generator
from typing import TypeVar, cast

Result = TypeVar("Result")
# Yields after each millisecond or two of work.
Work = Generator[None, None, Result]


def finish(work: Work[Result]) -> Result:
    """Run a computation to its end, and return its result."""
    try:
        while True:
            next(work)
    except StopIteration as done:
        return cast(Result, done.value)

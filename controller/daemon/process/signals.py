"""Signals become orderly requests, so that none of them cuts short the way to the safe state."""

import asyncio
import contextlib
import signal
from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

import structlog

log = structlog.stdlib.get_logger(__name__)

Result = TypeVar("Result")

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT)


@contextlib.contextmanager
def handling_signals(stop: Callable[[], None], reload: Callable[[], None] | None = None) -> Iterator[None]:
    """Call `stop` or `reload` on a signal. Without `reload`, SIGHUP stops too: the terminal has gone."""
    loop, asked = asyncio.get_running_loop(), False

    def on_stop() -> None:
        nonlocal asked
        if asked:
            log.warning("still_stopping", message="Still putting the instrument in its safe state")
        asked = True
        stop()

    def on_suspend() -> None:
        log.warning("not_suspended", message="Suspending would leave the instrument unwatched. Ctrl-C stops")

    handlers = dict.fromkeys(_STOPS, on_stop) | {signal.SIGHUP: reload or on_stop, signal.SIGTSTP: on_suspend}
    for number, handler in handlers.items():
        loop.add_signal_handler(number, handler)
    try:
        yield
    finally:
        for number in handlers:
            loop.remove_signal_handler(number)


async def uninterrupted(work: Awaitable[Result]) -> Result:
    """Finish `work` even if cancelled meanwhile, and only then pass the cancellation on."""
    task, cancelled = asyncio.ensure_future(work), False
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            cancelled = True
    result = task.result()
    if cancelled:
        raise asyncio.CancelledError
    return result

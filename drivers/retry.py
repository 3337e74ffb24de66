"""Rides out a bad reply by putting the link back in step and asking again."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import structlog

from drivers.instrument import BadReply, ErrorQueue, Instrument, NoReply, NotObeyed
from drivers.interface import LinkError

ATTEMPTS = 4
GIVE_UP_IN_TIMEOUTS = 4

Result = TypeVar("Result")
log = structlog.get_logger()


class Retry:
    """Repeats an action that met a bad reply or none.

    `recover` runs between attempts, on a link that is in step. `on_failure` sees the final error.
    """

    def __init__(
        self,
        instrument: Instrument,
        recover: Callable[[LinkError], None],
        on_failure: Callable[[LinkError], None],
        clock: Callable[[], float],
    ) -> None:
        self._instrument = instrument
        self._recover, self._on_failure = recover, on_failure
        self._clock = clock

    def __call__(self, action: Callable[[], Result]) -> Result:
        try:
            return self._attempt(action)
        except LinkError as error:
            self._on_failure(error)
            raise

    def confirmed(self, ask: Callable[[], Result]) -> Result:
        """Ask again on a link known to be in step, before an answer is allowed to latch a fault."""
        self(self._instrument.resync)
        return self(ask)

    def _attempt(self, action: Callable[[], Result]) -> Result:
        instrument = self._instrument
        give_up_at, attempts_left = self._clock() + GIVE_UP_IN_TIMEOUTS * instrument.timeout_s, ATTEMPTS
        while True:
            try:
                return action()
            except (BadReply, NoReply) as error:
                attempts_left -= 1
                if not attempts_left or self._clock() > give_up_at:
                    if isinstance(error, NoReply | NotObeyed) and (queued := queued_error(instrument)):
                        # One that says why it is silent is there, and is not a lost link.
                        kind = BadReply if isinstance(error, NoReply) else NotObeyed
                        raise kind(f"{error}{queued}") from error
                    raise
                log.debug("asking_again", message=str(error))
                instrument.resync()
                with suppress(BadReply, NoReply):
                    self._recover(error)


def queued_error(instrument: Instrument) -> str:
    """The instrument's own latest error, as the end of a message. Empty if it has none, or cannot say."""
    with suppress(LinkError):
        if isinstance(instrument, ErrorQueue) and (error := instrument.latest_error()):
            return f"; its error queue says {error:.80}"
    return ""

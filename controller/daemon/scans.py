"""The scan that someone has asked for, from the request to its result."""

import asyncio

from controller.core.messages import Event, EventKind, Sample, State
from controller.view import Notice, Refused

NO_LIGHT_S = 30.0  # longer than a start takes to find the light


class AskedScan:
    """Observes the daemon for the end of a scan that a user asked for."""

    def __init__(self) -> None:
        self.is_pending = False
        self._waiting: list[asyncio.Future[Event]] = []
        self._able_at = 0.0  # when the array could last be scanned

    def begin(self) -> None:
        self.is_pending, self._able_at = True, asyncio.get_running_loop().time()

    def result(self) -> asyncio.Future[Event]:
        """Gives the `scan_done` event, or fails with Refused."""
        self._waiting.append(asyncio.get_running_loop().create_future())
        return self._waiting[-1]

    def on_sample(self, sample: Sample, state: State) -> None:
        if not self.is_pending:
            return
        if state is not State.IDLE and not sample.curtailed:
            self._able_at = sample.t
        elif sample.t - self._able_at > NO_LIGHT_S:
            why = "the device is curtailing" if sample.curtailed else "there is too little light"
            self._fail(f"{why}. The daemon will scan when it can")

    def on_event(self, event: Event | Notice) -> None:
        if isinstance(event, Event) and event.kind is EventKind.SCAN_DONE:
            for waiting in self._take():
                waiting.set_result(event)
        elif event.kind in (EventKind.FAULT, "offline", "reloaded", "stopped"):
            self._fail(event.message)

    def _fail(self, reason: str) -> None:
        for waiting in self._take():
            waiting.set_exception(Refused(f"the scan was not finished: {reason}"))

    def _take(self) -> list[asyncio.Future[Event]]:
        waiting, self._waiting, self.is_pending = self._waiting, [], False
        return [each for each in waiting if not each.done()]

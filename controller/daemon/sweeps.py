"""The sweep that someone is waiting for."""

import asyncio

from controller.assembly import Controller
from controller.core.messages import Event
from controller.view import Refused
from pvmodel.curve import Curve


class Sweeps:
    def __init__(self, core: Controller) -> None:
        self._core = core
        self._wanted: tuple[int, asyncio.Future[Curve]] | None = None

    def request(self, points: int) -> asyncio.Future[Curve]:
        """The future fails with Refused unless the sweep is finished."""
        if self._wanted:
            raise Refused("another sweep is under way")
        self._wanted = points, asyncio.get_running_loop().create_future()
        self._core.request_sweep(points)
        return self._wanted[1]

    def request_again(self) -> None:
        """For a core that has been restarted, and so has forgotten."""
        if self._wanted:
            self._core.request_sweep(self._wanted[0])

    def finish(self, done: Event) -> None:
        if (result := self._take()) and done.curve is not None:
            result.set_result(done.curve)

    def fail(self, reason: str) -> None:
        if result := self._take():
            result.set_exception(Refused(f"the sweep was not finished: {reason}"))

    def _take(self) -> asyncio.Future[Curve] | None:
        wanted, self._wanted = self._wanted, None
        return wanted[1] if wanted and not wanted[1].done() else None

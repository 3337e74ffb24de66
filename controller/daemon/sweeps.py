"""Sweeps, on request and on a schedule, one at a time."""

import asyncio
import math
from dataclasses import dataclass, replace

from controller.assembly import Controller
from controller.config import Config
from controller.core.messages import Event, State
from controller.core.sweep import Direction
from controller.daemon.sensors.agreement import irradiance_by_i_sc
from controller.view import Refused


@dataclass(frozen=True)
class SweepRequest:
    points: int
    direction: Direction = "interleaved"
    # Conditions that the user typed, which outrank the sensors'.
    irradiance: float | None = None
    temperature: float | None = None


class Sweeps:
    """Hands sweeps to the core. One that someone asks for waits until a scheduled one has ended."""

    def __init__(self, core: Controller, config: Config) -> None:
        self.config = config
        self._core = core
        self._asked: tuple[SweepRequest, asyncio.Future[Event]] | None = None
        self._scheduled: SweepRequest | None = None  # under way
        self._began_at = -math.inf  # when the last scheduled one was due
        self._intervals_until_next = 1

    @property
    def is_busy(self) -> bool:
        return bool(self._asked or self._scheduled)

    def request(self, request: SweepRequest) -> asyncio.Future[Event]:
        """The future gives the `sweep_done` event, and fails with Refused unless the sweep is finished."""
        if self._asked:
            raise Refused("another sweep is under way")
        self._asked = request, asyncio.get_running_loop().create_future()
        if not self._scheduled:
            self.hand_to_core()
        return self._asked[1]

    def start_if_due(self, now: float, state: State, curtailed: bool, irradiance: float | None) -> None:
        schedule = self.config.sweeps
        if not schedule or state is not State.TRACKING or self.is_busy or curtailed:
            return
        due_at = self._began_at + self._intervals_until_next * schedule.interval
        too_dim = irradiance is not None and schedule.min_irradiance > max(irradiance, 0.0)
        if now >= due_at and not too_dim:
            # Small delays do not add up. After a long one, as a night, the count starts afresh.
            self._began_at = due_at if now - due_at < schedule.interval / 2 else now
            self._scheduled, self._intervals_until_next = SweepRequest(schedule.points, schedule.direction), 1
            self.hand_to_core()

    def hand_to_core(self) -> None:
        """Ask the core for the sweep that is next. Repeat this after a restart, which makes it forget."""
        if request := self._scheduled or (self._asked and self._asked[0]):
            self._core.request_sweep(request.points, request.direction)

    def finish(self, done: Event, now: float) -> Event | None:
        """Returns the event to publish, or None for a scheduled sweep that met too little light."""
        if self._scheduled and (schedule := self.config.sweeps):
            # One that overran its interval costs the next its turn, so that tracking still gets time.
            self._intervals_until_next = int((now - self._began_at) / schedule.interval) + 1
            self._scheduled = None
            self.hand_to_core()
            too_dim = self._was_dimmer_than(done, schedule.min_irradiance)
            return None if too_dim else replace(done, details={**done.details, "scheduled": True})
        if asked := self._take():
            done = _with_typed_conditions(done, asked[0])
            asked[1].set_result(done)
        return done

    def fail(self, reason: str) -> None:
        self._scheduled = None
        if asked := self._take():
            asked[1].set_exception(Refused(f"the sweep was not finished: {reason}"))

    def _take(self) -> tuple[SweepRequest, asyncio.Future[Event]] | None:
        asked, self._asked = self._asked, None
        return asked if asked and not asked[1].done() else None

    def _was_dimmer_than(self, done: Event, min_irradiance: float) -> bool:
        """Whether the sweep met too little light, judged by its own Isc if no sensor was read."""
        if done.details["dark"] or not done.curve:
            return True
        if done.details["irradiance"] is not None:
            return False
        by_array = irradiance_by_i_sc(done.curve, self.config.array, done.details["temperature"])
        return by_array is not None and by_array < min_irradiance


def _with_typed_conditions(done: Event, request: SweepRequest) -> Event:
    given = {"irradiance": request.irradiance, "temperature": request.temperature}
    typed = {name: value for name, value in given.items() if value is not None}
    return replace(done, details={**done.details, **typed, "typed": bool(typed)})

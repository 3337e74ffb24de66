"""Gives the control loop its turns with the instrument, and lets commands in between them."""

import asyncio
from collections.abc import Awaitable, Callable

from controller.daemon.process.notify import Notifier
from controller.daemon.timing import LONGEST_TURN_S


class Turns:
    def __init__(self, notifier: Notifier) -> None:
        self.lock = asyncio.Lock()  # a driver serves one task at a time
        self.stopping = False
        self.due = 0.0
        self._notifier = notifier
        self._woken = asyncio.Event()
        self._began_at: float | None = None  # of the turn under way
        self._now = asyncio.get_running_loop().time

    def wake(self) -> None:
        """Have the next turn at once."""
        self._woken.set()

    def stop(self) -> None:
        """Stop after the turn under way, since a command cut short could still land after the `off`."""
        self.stopping = True
        self.wake()

    async def run(self, take_turn: Callable[[], Awaitable[float]]) -> None:
        """Call `take_turn` until `stop`. It returns when the next turn is due."""
        watchdog = asyncio.create_task(self._feed_watchdog())
        try:
            while True:
                self._began_at = self._now()
                async with self.lock:
                    if self.stopping:
                        return
                    self._woken.clear()
                    self.due = await take_turn()
                self._began_at = None
                await self._sleep_until_due()
        finally:
            self.stopping = True
            watchdog.cancel()

    async def _sleep_until_due(self) -> None:
        alarm = asyncio.get_running_loop().call_at(self.due, self.wake)
        await self._woken.wait()
        alarm.cancel()

    async def _feed_watchdog(self) -> None:
        """Feed systemd's watchdog, even through a turn as long as a silent instrument can make it."""
        while True:
            if self._began_at is None or self._now() - self._began_at < LONGEST_TURN_S:
                self._notifier.feed_watchdog()
            await asyncio.sleep(self._notifier.beat_s)

"""Stores findings before they are shown, so that none that a user has seen is lost to a power cut."""

import asyncio
import copy
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import structlog

from controller.core.messages import Event
from controller.core.parts import FindingSource
from controller.daemon.events import EventPublisher
from controller.daemon.response import RESPONSE_KEY
from controller.daemon.store.state import PersistentState

log = structlog.stdlib.get_logger(__name__)


class StoredFindings:
    def __init__(
        self, sources: Sequence[FindingSource], stored: PersistentState, events: EventPublisher
    ) -> None:
        self._sources = sources
        self._stored = stored
        self._events = events
        self._held: deque[tuple[tuple[dict[str, Any], ...], Sequence[Event]]] = deque()
        self._releasing: asyncio.Task[None] | None = None
        try:
            self._restore(stored.findings)
        except Exception as error:  # no note is worth refusing to start for
            log.warning("note_ignored", message=f"Starting without some of the stored findings: {error!r}")
        self._saved = self._save()
        events.findings = self._active()

    def publish(self, events: Sequence[Event] = ()) -> None:
        """Show the active findings and these events, in order, once any change is stored. Never waits."""
        saved = self._save()
        if changed := saved != self._saved:
            self._saved = saved
            self._stored.save_findings(saved)
        if not (changed or self._held):
            self._show(self._active(), events)
            return
        if not self._held:
            self._releasing = asyncio.create_task(self._release())
        self._held.append((self._active(), events))

    def amend(self, saved: Mapping[str, Any], event: Event) -> None:
        """Replace part of what the sources hold, and say so."""
        self._restore(saved)
        self.publish([event])

    async def flush(self) -> None:
        """Wait until nothing is held back."""
        if self._releasing:
            await asyncio.wait([self._releasing])

    async def _release(self) -> None:
        while waiting := len(self._held):
            # If the disk fails they are shown all the same, beside a warning that they are not stored.
            await self._stored.wait_for_findings()
            for _ in range(waiting):
                self._show(*self._held.popleft())

    def _show(self, findings: tuple[dict[str, Any], ...], events: Sequence[Event]) -> None:
        self._events.findings = findings
        for event in events:
            self._events.publish_event(event)

    def _active(self) -> tuple[dict[str, Any], ...]:
        return tuple(finding for source in self._sources for finding in source.findings)

    def _save(self) -> dict[str, Any]:
        """What the sources would store, copied because another thread will write it."""
        saved = {key: part for source in self._sources for key, part in source.save().items()}
        saved.pop(RESPONSE_KEY, None)  # it belongs to the instrument, and has a note of its own
        return copy.deepcopy(saved)

    def _restore(self, saved: Mapping[str, Any]) -> None:
        for source in self._sources:
            source.restore(saved)

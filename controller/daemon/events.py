"""Passes the control loop's samples and events to the log, history and the outputs."""

import asyncio
from collections.abc import Callable
from typing import Any

import structlog

from controller.core.messages import Event, EventKind, Sample, State
from controller.view import Notice, Observer, finding_title

log = structlog.stdlib.get_logger(__name__)

_FINDINGS = {EventKind.HOTSPOT_RISK, EventKind.SHORT_CIRCUIT, EventKind.FINDING}
_WARNINGS = {*_FINDINGS, EventKind.UNRESPONSIVE, "offline", "sensor"}


class EventPublisher:
    def __init__(self) -> None:
        self.sample: Sample | None = None  # the last one, however old
        self.fresh = False  # whether it came over the present link
        self.findings: tuple[dict[str, Any], ...] = ()
        self.observers: list[Observer] = []

    @property
    def reading_age_s(self) -> float | None:
        return asyncio.get_running_loop().time() - self.sample.t if self.sample else None

    def publish_sample(self, sample: Sample, state: State, instrument_name: str) -> None:
        self.sample, was_fresh, self.fresh = sample, self.fresh, True
        if not was_fresh:  # only now, since a link that connects may still fail in the set-up
            self.publish_event(Notice("online", f"Connected to {instrument_name}."))
        self._tell(lambda observer: observer.on_sample(sample, state))

    def publish_event(self, event: Event | Notice) -> None:
        if event.kind == "offline":
            self.fresh = False
        _log(event)
        self._tell(lambda observer: observer.on_event(event))

    def _tell(self, news: Callable[[Observer], None]) -> None:
        for observer in tuple(self.observers):
            try:
                news(observer)
            except Exception as error:
                log.error("output_failed", message=f"{type(observer).__name__} failed: {error!r}")


def _log(event: Event | Notice) -> None:
    write = (
        log.error if event.kind == EventKind.FAULT else log.warning if event.kind in _WARNINGS else log.info
    )
    details = event.details if isinstance(event, Event) else {}
    figures = {key: value for key, value in details.items() if isinstance(value, int | float)}
    title = f"{finding_title(details.get('kind', event.kind))}: " if event.kind in _FINDINGS else ""
    write(str(event.kind), **figures, message=title + event.message)

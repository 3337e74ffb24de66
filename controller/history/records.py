"""Operating points and events, as rows of the history.

A row's `time` is the event loop's clock while it waits in memory, and Unix time once it is dated.
"""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple, Self

from controller.core.messages import Event, EventKind
from controller.view import Notice

SECONDS_PER_HOUR = 3600
SECONDS_PER_DAY = 86_400
MAX_MESSAGE_CHARACTERS = 1000
# A cloudy day brings these by the hundred, so they are the first to be thinned.
ROUTINE_KINDS = {EventKind.SHADE, EventKind.SHADE_CLEARED, EventKind.SEARCH_DONE, EventKind.SCAN_DONE}
# Each names a kind of finding in its details, or else is named after the one that it raises.
FINDING_KINDS = {
    EventKind.FINDING,
    EventKind.FINDING_CLEARED,
    EventKind.HOTSPOT_RISK,
    EventKind.SHORT_CIRCUIT,
}
SHOWN_OF_A_KIND = 3
LARGEST_FIGURE = 1e15  # beyond it, a stored value can only be damage


class Conditions(NamedTuple):
    """What the sensors read. Each is None without a fresh reading."""

    irradiance: float | None = None  # W/m2 in the array's plane
    temperature: float | None = None  # of the module, in C

    @property
    def known(self) -> tuple[bool, bool]:
        return self.irradiance is not None, self.temperature is not None


class Point(NamedTuple):
    """The mean operating point over `seconds` from `time`."""

    time: float
    seconds: float
    volts: float
    amps: float
    energy_wh: float
    state: str  # at the end
    irradiance: float | None = None
    temperature: float | None = None
    id: int | None = None

    @property
    def watts(self) -> float:
        return self.energy_wh * SECONDS_PER_HOUR / self.seconds

    def is_intact(self) -> bool:
        return (
            are_figures(self.time, self.seconds, self.volts, self.amps, self.energy_wh)
            and are_figures_or_none(self.irradiance, self.temperature)
            and are_text(self.state)
            and self.seconds > 1 / LARGEST_FIGURE
        )

    @classmethod
    def merged(cls, points: Sequence[Self]) -> Self:
        seconds = sum(point.seconds for point in points)
        return points[0]._replace(
            seconds=seconds,
            volts=sum(point.volts * point.seconds for point in points) / seconds,
            amps=sum(point.amps * point.seconds for point in points) / seconds,
            energy_wh=sum(point.energy_wh for point in points),
            state=points[-1].state,
            irradiance=_mean_reading([(point.irradiance, point.seconds) for point in points], seconds),
            temperature=_mean_reading([(point.temperature, point.seconds) for point in points], seconds),
        )


def _mean_reading(readings: list[tuple[float | None, float]], whole_s: float) -> float | None:
    """Average (value, seconds) pairs. None if the sensor was silent for most of the time."""
    known = [(value, seconds) for value, seconds in readings if value is not None]
    known_s = sum(seconds for _, seconds in known)
    return sum(value * seconds for value, seconds in known) / known_s if known_s > whole_s / 2 else None


def coarsen(points: Iterable[Point], span_s: float) -> list[Point]:
    """Merge the neighbours that share a span of the clock. No energy is lost, however the clock stepped."""
    return [Point.merged(list(run)) for _, run in groupby(points, lambda point: point.time // span_s)]


class EventRow(NamedTuple):
    time: float
    kind: str
    message: str
    details: str  # a JSON object
    routine: bool
    finding: str | None = None  # the kind of finding that it raises or clears
    id: int | None = None

    @classmethod
    def of(cls, event: Event | Notice, time: float) -> Self:
        # Messages quote instruments, whose bytes must not reach a terminal as control codes.
        message = "".join(c if c.isprintable() else " " for c in event.message[:MAX_MESSAGE_CHARACTERS])
        details = dict(event.details) if isinstance(event, Event) else {}
        routine = event.kind in ROUTINE_KINDS or bool(details.get("scheduled"))
        finding = str(details.get("kind", event.kind)) if event.kind in FINDING_KINDS else None
        if event.kind == EventKind.SWEEP_DONE:
            details = {}  # they are stored with its curve
        return cls(time, str(event.kind), message, json.dumps(details, default=str), routine, finding)

    def is_intact(self) -> bool:
        return are_figures(self.time) and are_text(self.kind, self.message, self.details)


def worth_showing(events: Sequence[EventRow]) -> list[EventRow]:
    """The last few of each kind, so that neither a cloudy hour nor a loose cable hides a fault."""
    seen = Counter[str]()
    chosen = []
    for event in reversed(events):
        seen[event.kind] += 1
        if seen[event.kind] <= SHOWN_OF_A_KIND:
            chosen.append(event)
    return chosen[::-1]


def are_figures(*values: object) -> bool:
    return all(isinstance(value, int | float) and abs(value) < LARGEST_FIGURE for value in values)


def are_figures_or_none(*values: object) -> bool:
    return are_figures(*(value for value in values if value is not None))


def are_text(*values: object) -> bool:
    return all(isinstance(value, str) for value in values)


def parse_object(text: str) -> dict[str, Any]:
    """Read a stored JSON object. One that was garbled on the disk reads as empty."""
    try:
        parsed = json.loads(text, parse_constant=lambda _not_finite: None)
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}

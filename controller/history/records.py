"""The rows of the history.

A row's `time` is the event loop's clock while it waits in memory, and Unix time once it is dated.
"""

import json
import math
import struct
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple, Self, TypeVar

from controller.core.messages import Event, EventKind
from controller.view import Notice

SECONDS_PER_HOUR = 3600
MAX_MESSAGE_CHARACTERS = 1000
# A cloudy day brings these by the hundred, so they are the first to be thinned.
ROUTINE_KINDS = {EventKind.SHADE, EventKind.SHADE_CLEARED, EventKind.SEARCH_DONE, EventKind.SCAN_DONE}
SHOWN_OF_A_KIND = 3
LARGEST_FIGURE = 1e15  # beyond it, a stored value can only be damage
_PAIR = struct.Struct("<dd")


class Point(NamedTuple):
    """The mean operating point over `seconds` from `time`."""

    time: float
    seconds: float
    volts: float
    amps: float
    energy_wh: float
    state: str  # at the end
    id: int | None = None

    @property
    def watts(self) -> float:
        return self.energy_wh * SECONDS_PER_HOUR / self.seconds

    def is_sound(self) -> bool:
        return _are_figures(*self[:5]) and self.seconds > 1 / LARGEST_FIGURE and _are_text(self.state)

    @classmethod
    def merged(cls, points: Sequence[Self]) -> Self:
        seconds = sum(point.seconds for point in points)
        return points[0]._replace(
            seconds=seconds,
            volts=sum(point.volts * point.seconds for point in points) / seconds,
            amps=sum(point.amps * point.seconds for point in points) / seconds,
            energy_wh=sum(point.energy_wh for point in points),
            state=points[-1].state,
        )


def coarsen(points: Iterable[Point], span_s: float) -> list[Point]:
    """Merge the neighbours that share a span of the clock. No energy is lost, however the clock stepped."""
    return [Point.merged(list(run)) for _, run in groupby(points, lambda point: point.time // span_s)]


class EventRow(NamedTuple):
    time: float
    kind: str
    message: str
    details: str  # a JSON object
    routine: bool
    id: int | None = None

    @classmethod
    def of(cls, event: Event | Notice, time: float) -> Self:
        # Messages quote instruments, whose bytes must not reach a terminal as control codes.
        message = "".join(c if c.isprintable() else " " for c in event.message[:MAX_MESSAGE_CHARACTERS])
        details = json.dumps(dict(event.details) if isinstance(event, Event) else {}, default=str)
        return cls(time, str(event.kind), message, details, event.kind in ROUTINE_KINDS)

    def is_sound(self) -> bool:
        return _are_figures(self.time) and _are_text(self.kind, self.message, self.details)

    def parsed_details(self) -> Any:
        try:
            return json.loads(self.details, parse_constant=lambda _not_finite: None)
        except ValueError:  # garbled on the disk
            return {}


def worth_showing(events: Sequence[EventRow]) -> list[EventRow]:
    """The last few of each kind, so that neither a cloudy hour nor a loose cable hides a fault."""
    seen = Counter[str]()
    chosen = []
    for event in reversed(events):
        seen[event.kind] += 1
        if seen[event.kind] <= SHOWN_OF_A_KIND:
            chosen.append(event)
    return chosen[::-1]


class CurveRow(NamedTuple):
    time: float
    kind: str  # scan or sweep
    partial: bool
    findings: str  # the kinds that stood after a scan, separated by spaces
    points: int
    data: bytes  # volts and amps in turn, as little-endian doubles
    id: int | None = None

    @classmethod
    def of(cls, event: Event, time: float) -> Self | None:
        """None unless the event carries a curve with something on it."""
        if event.curve is None:
            return None
        pairs = zip(event.curve.volts.tolist(), event.curve.amps.tolist(), strict=True)
        packed = [_PAIR.pack(volts, amps) for volts, amps in pairs if math.isfinite(volts * amps)]
        if not packed:
            return None
        kind = "sweep" if event.kind is EventKind.SWEEP_DONE else "scan"
        findings = " ".join(sorted({finding["kind"] for finding in event.details.get("findings", ())}))
        return cls(time, kind, bool(event.curve.partial), findings, len(packed), b"".join(packed))

    def is_sound(self) -> bool:
        return (
            _are_figures(self.time, self.points)
            and _are_text(self.kind, self.findings)
            and isinstance(self.data, bytes)
            and 0 < len(self.data) == self.points * _PAIR.size
            and all(abs(volts) + abs(amps) < LARGEST_FIGURE for volts, amps in self.pairs())
        )

    def pairs(self) -> Iterator[tuple[float, float]]:
        """Volts and amps, in order of rising voltage."""
        return _PAIR.iter_unpack(self.data)


def _are_figures(*values: object) -> bool:
    return all(isinstance(value, int | float) and abs(value) < LARGEST_FIGURE for value in values)


def _are_text(*values: object) -> bool:
    return all(isinstance(value, str) for value in values)


Row = TypeVar("Row", Point, EventRow, CurveRow)


def shifted(rows: Iterable[Row], seconds: float) -> list[Row]:
    return [row._replace(time=row.time + seconds) for row in rows]

"""What waits in memory for the next commit. It stays small however long the disk refuses."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from controller.history.curves import CurveRow
from controller.history.database.rows import Row
from controller.history.records import EventRow, Point, coarsen
from controller.history.writing.meter import POINT_SECONDS

MAX_POINTS = 4000
MAX_EVENTS = 1000
MAX_CURVE_BYTES = 1_000_000


@dataclass
class Backlog:
    points: list[Point] = field(default_factory=list)
    events: list[EventRow] = field(default_factory=list)
    curves: list[CurveRow] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.points or self.events or self.curves)

    def add_point(self, point: Point | None) -> None:
        """Add a point. To make room, points are merged, which loses detail but no energy."""
        if point:
            self.points.append(point)
        if len(self.points) > MAX_POINTS:
            span_s = POINT_SECONDS
            while len(self.points) > MAX_POINTS // 2:
                span_s *= 2
                self.points = coarsen(self.points, span_s)

    def add_event(self, event: EventRow) -> None:
        self.events.append(event)
        if len(self.events) > MAX_EVENTS:
            del self.events[next((i for i, old in enumerate(self.events) if old.routine), 0)]

    def add_curve(self, curve: CurveRow) -> None:
        self.curves.append(curve)
        while len(self.curves) > 1 and sum(old.raw_bytes for old in self.curves) > MAX_CURVE_BYTES:
            del self.curves[0]

    def extend(self, later: Self) -> None:
        for point in later.points:
            self.add_point(point)
        for event in later.events:
            self.add_event(event)
        for curve in later.curves:
            self.add_curve(curve)

    def shifted(self, seconds: float) -> "Backlog":
        return Backlog(
            shifted(self.points, seconds), shifted(self.events, seconds), shifted(self.curves, seconds)
        )


def shifted(rows: Iterable[Row], seconds: float) -> list[Row]:
    return [row._replace(time=row.time + seconds) for row in rows]

"""What the live view shows of the history, committed or not.

Times are sent as ages, so that a phone shows them rightly even when the gateway's clock is wrong.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from controller.history.clock import EARLIEST_DATE
from controller.history.curves import CurveRow
from controller.history.derived.episodes import titled
from controller.history.reader import Reader
from controller.history.recorder import History
from controller.history.records import SECONDS_PER_DAY, Point, coarsen, worth_showing

PLOTTED_POINTS = 720
_OVERLAP_S = 5.0  # what a slewing clock may leave between one batch and the next


async def latest_curve(history: History) -> CurveRow | None:
    stored, waiting = await history.read(lambda reader: reader.latest_curves(1))
    curves = waiting.curves or stored
    return curves[-1] if curves and curves[-1].data else None


async def latest(history: History) -> dict[str, Any]:
    """The last curve, the last events from the newest, and where the settings hold the array."""
    curve = await latest_curve(history)
    stored, waiting = await history.read(Reader.latest_events)
    now = history.now()
    events = [
        {"age_s": _age(event.time, now), "kind": event.kind, "message": event.message}
        for event in worth_showing((stored or []) + waiting.events)[::-1]
    ]
    hold = history.config.control.hold if history.config else "mpp"
    return {"events": events, "curve": curve and _describe(curve, now), "hold": hold}


async def day(history: History) -> list[dict[str, float]]:
    """The last 24 hours, oldest first."""
    now = history.now()

    def last_day(reader: Reader) -> list[Point]:
        return _for_plotting(list(_in_one_day(reader.points_newest_first(), now))[::-1], now)

    stored, waiting = await history.read(last_day)
    points = (stored or []) + _for_plotting(
        [point for point in waiting.points if point.time > now - SECONDS_PER_DAY], now
    )
    return [{"age_s": now - point.time, "seconds": point.seconds, "watts": point.watts} for point in points]


def _in_one_day(newest_first: Iterable[Point], now: float) -> Iterator[Point]:
    """Stops too where the clock stepped back, since what lies beyond cannot be placed."""
    later = now
    for point in newest_first:
        if not now - SECONDS_PER_DAY < point.time < later + _OVERLAP_S:
            return
        if point.time < later:
            yield point
        later = min(later, point.time)


def _for_plotting(points: list[Point], now: float) -> list[Point]:
    return coarsen(points, max((now - points[0].time) / PLOTTED_POINTS, 0.1)) if points else []


def _describe(curve: CurveRow, now: float) -> dict[str, Any]:
    return {
        "age_s": _age(curve.time, now),
        "kind": curve.kind,
        "partial": bool(curve.partial),
        "volts": curve.curve().volts.tolist(),
        "amps": curve.curve().amps.tolist(),
        "findings": [titled(finding) for finding in curve.full_findings()],
    }


def _age(time: float, now: float) -> float | None:
    same_calendar = (time >= EARLIEST_DATE) == (now >= EARLIEST_DATE)
    return now - time if same_calendar and time < now + _OVERLAP_S else None

"""When each finding was raised and cleared, from the events."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from controller.core.messages import EventKind
from controller.diagnosis.curve.findings import ADVICE
from controller.history.curves import CurveRow, with_advice
from controller.history.database.rows import select
from controller.history.reader import Reader
from controller.history.records import EventRow, parse_object

_CURVES_SEARCHED = 20  # for one that shows a finding: sweeps may come between the scans that do
_RAISED_WITHIN_S = 60  # of the sweep that showed it


class Episode(NamedTuple):
    raised: EventRow
    until: float | None  # None if it was not seen to clear

    @property
    def since(self) -> float:
        return self.raised.time

    def finding(self) -> dict[str, Any]:
        """As it was when it was raised."""
        named = {"message": self.raised.message, "kind": self.raised.finding}
        return titled(with_advice(parse_object(self.raised.details) | named))


def titled(finding: dict[str, Any]) -> dict[str, Any]:
    kind = finding["kind"]
    return {"title": ADVICE[kind].title if kind in ADVICE else kind.replace("_", " ").capitalize()} | finding


def finding_kinds(reader: Reader) -> list[str]:
    """Every kind that was ever raised. Steps from each to the next, so as not to read them all."""
    kinds: list[str] = []
    following = "SELECT min(finding) FROM events WHERE finding > ?"
    while isinstance(kind := reader.database.execute(following, kinds[-1:] or [""]).fetchone()[0], str):
        kinds.append(kind)
    return kinds


def episodes(reader: Reader, kind: str) -> Iterator[Episode]:
    """Newest first. One that is raised again without having cleared, as after a restart, counts once."""
    raised, until = None, None
    for event in select(reader.database, EventRow, "events WHERE finding = ? ORDER BY id DESC", kind):
        if event.kind != EventKind.FINDING_CLEARED:
            raised = event
            continue
        if raised:
            yield Episode(raised, until)
        raised, until = None, event.time
    if raised:
        yield Episode(raised, until)


def curve_showing(reader: Reader, kind: str, since: float | None = None) -> CurveRow | None:
    """The first curve with this finding from a time on or, with no time, the latest."""
    if since is None:
        curves = reader.curves_where("TRUE ORDER BY id DESC LIMIT ?", _CURVES_SEARCHED)
    else:
        curves = reader.curves_where(
            "time > ? ORDER BY time LIMIT ?", since - _RAISED_WITHIN_S, _CURVES_SEARCHED
        )
    return next((curve for curve in curves if kind in curve.findings.split() and curve.data), None)

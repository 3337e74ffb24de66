"""Each kind of finding that is active or was ever raised: in full, since when, and on which curve."""

from itertools import islice
from typing import Any

from controller.history.derived.episodes import curve_showing, episodes, finding_kinds, titled
from controller.history.reader import Reader
from controller.outputs.web.views.query import Answer, Query, local_time

EPISODES_OF_A_KIND = 6


def findings(reader: Reader, query: Query) -> Answer:
    """The active ones first, then the others from the latest."""
    active = {finding["kind"]: finding for finding in query.active_findings}
    found = [_describe(reader, kind, active.get(kind)) for kind in sorted({*active, *finding_kinds(reader)})]
    known = [each for each in found if each]
    return {"findings": sorted(known, key=lambda each: (each["active"], each["since"] or ""), reverse=True)}


def _describe(reader: Reader, kind: str, active: dict[str, Any] | None) -> Answer | None:
    stored = list(islice(episodes(reader, kind), EPISODES_OF_A_KIND))
    # An active finding's own event may not be committed yet.
    latest = stored.pop(0) if stored and not (active and stored[0].until) else None
    finding = titled(active) if active else latest.finding() if latest else None
    if finding is None:
        return None
    curve = curve_showing(reader, kind) if active else None
    if latest and not curve:
        curve = curve_showing(reader, kind, latest.since)
    return {
        "finding": finding,
        "active": active is not None,
        "since": local_time(latest.since if latest else None),
        "until": local_time(latest.until if latest else None),
        "curve": curve.id if curve else None,
        "earlier": [{"since": local_time(each.since), "until": local_time(each.until)} for each in stored],
    }

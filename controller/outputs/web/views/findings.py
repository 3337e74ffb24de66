"""Each kind of finding that is active, was ever raised or is on recent sweeps: in full, and since when."""

from collections import defaultdict
from itertools import islice
from typing import Any

from controller.history.derived.episodes import curve_showing, episodes, finding_kinds, titled
from controller.history.reader import Reader
from controller.outputs.web.views.query import Answer, Query, local_time

EPISODES_OF_A_KIND = 6
RECENT_CURVES = 300  # two days of sweeps every 5 minutes


def findings(reader: Reader, query: Query) -> Answer:
    """The active ones first, then the others from the latest."""
    active = {finding["kind"]: finding for finding in query.active_findings}
    found = [_describe(reader, kind, active.get(kind)) for kind in sorted({*active, *finding_kinds(reader)})]
    known = {each["finding"]["kind"]: each for each in found if each}
    for kind, swept in _on_recent_sweeps(reader).items():
        raised = known.get(kind)
        if raised is None or (raised["until"] and raised["until"] < (swept["until"] or "")):
            known[kind] = swept | {"earlier": [_times(raised), *raised["earlier"]] if raised else []}
    ordered = sorted(known.values(), key=lambda each: (each["active"], each["until"] or each["since"] or ""))
    return {"findings": ordered[::-1]}


def _times(entry: Answer) -> Answer:
    return {"since": entry["since"], "until": entry["until"]}


def _on_recent_sweeps(reader: Reader) -> dict[str, Answer]:
    """Only scans raise a finding, and an array that is held between sweeps has no timed scans."""
    sweeps = [curve for curve in reader.latest_curves(RECENT_CURVES) if curve.kind == "sweep"]
    showing = defaultdict(list)
    for sweep in sweeps:
        for kind in sweep.findings.split():
            showing[kind].append(sweep)
    return {
        kind: {
            "finding": titled(next(each for each in shown[-1].full_findings() if each["kind"] == kind)),
            "active": False,
            "since": local_time(shown[0].time),
            "until": local_time(shown[-1].time),
            "curve": shown[-1].id if shown[-1].data else None,
            "sweeps": {"showing": len(shown), "of": len(sweeps), "latest": shown[-1] is sweeps[-1]},
        }
        for kind, shown in showing.items()
    }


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

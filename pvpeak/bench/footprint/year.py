"""How large the history grows in a year of running day and night, through the real writer and thinning."""

import random
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.core.messages import Event, EventKind
from controller.diagnosis.report.analysis import analyze_curve
from controller.history import records
from controller.history.clock import EARLIEST_DATE, Dating, Trust
from controller.history.curves import CurveRow
from controller.history.database.rows import Row
from controller.history.records import EventRow, Point
from controller.history.writing.backlog import Backlog
from controller.history.writing.meter import POINT_SECONDS
from controller.history.writing.thinning import OLD_POINT_SECONDS, Allowances
from controller.history.writing.writer import Writer
from pvmodel.array import Conditions
from pvpeak.bench.footprint.rig import MEGABYTE
from pvpeak.simulation.demo.terminal import demo_config

DAY_S = 86_400
_THINNED_EVERY_DAYS = 7  # the daemon does so every hour, which keeps the file smaller than here


@dataclass(frozen=True)
class Year:
    scans_a_day: int
    points_a_scan: int
    searches_a_day: int


def largest_megabytes(year: Year, days: int) -> float:
    """The most that the store's files took up at the end of any day."""
    allowances, rng, largest = Allowances(), random.Random(0), 0
    peak = {"volts": rng.random(), "watts": rng.random()}
    search = EventRow.of(Event(EventKind.SEARCH_DONE, "Found the highest peak: 250.0 W at 31.0 V.", peak), 0)
    curve = _shaded_scan(year.points_a_scan)
    scan = EventRow.of(
        Event(EventKind.SCAN_DONE, "Scanned the curve.", {"findings": curve.full_findings()}), 0
    )
    point = Point(0, POINT_SECONDS, rng.random(), rng.random(), rng.random(), "tracking")
    events = _through_a_day(scan, year.scans_a_day) + _through_a_day(search, year.searches_a_day)
    curves = _through_a_day(curve, year.scans_a_day)
    # Three million points would take a minute, so those that would end up merged are written merged.
    detailed = _through_a_day(point, round(DAY_S / POINT_SECONDS))
    merged = _through_a_day(point, DAY_S // OLD_POINT_SECONDS)
    detailed_days = allowances.points * POINT_SECONDS / DAY_S + _THINNED_EVERY_DAYS

    with TemporaryDirectory(prefix="pvpeak-") as name:
        writer = Writer(Path(name) / "history.db", on_set_aside=print)
        for day in range(days):
            batch = Backlog(detailed if days - day <= detailed_days else merged, events, curves)
            writer.write(batch, 0.0, Dating(EARLIEST_DATE + day * DAY_S, Trust.SET))
            if day % _THINNED_EVERY_DAYS == 0:
                writer.thin(allowances)
            largest = max(largest, sum(path.stat().st_size for path in Path(name).iterdir()))
        writer.close()
    return largest / MEGABYTE


def _shaded_scan(points: int) -> CurveRow:
    """With its key points and a finding, which stay when its points are thinned away."""
    config = demo_config("clear")
    suns = [0.3] + [0.9] * (config.array.groups - 1)
    curve = config.array.model().curve(Conditions(suns), points)
    findings = analyze_curve(curve, config).to_dict()["findings"]
    row = CurveRow.of(Event(EventKind.SCAN_DONE, "", {"findings": findings}, curve), 0, records.Conditions())
    assert row
    return row.with_analysis(config)


def _through_a_day(row: Row, count: int) -> list[Row]:
    return [row._replace(time=index * DAY_S / count + 0.5) for index in range(count)]

"""How quickly each view of the page answers from ten years of history, beside one month."""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

from controller.config import load_config
from controller.daemon.store.folder import store_directory
from controller.history.writing.backlog import Backlog
from pvpeak.bench.footprint.rig import MEGABYTE, Site, memory_megabytes, temporary_site
from pvpeak.bench.footprint.trial import PVPEAK
from pvpeak.bench.history.stores import DETAILED_DAYS, simulated_week, write_days
from pvpeak.results import Column, Mapper, ResultTable
from pvpeak.simulation.demo.plant import STEP_S

Figures = dict[str, float | None]

MONTH_DAYS = 31
_TABLES = """
[driver]
kind = "mock"
[control]
period = 0.1
[sweeps]
interval = 300
[[sensors]]
profile = "imt-si-rs485"
gives = ["irradiance", "temperature"]
"""
_VIEWS = {
    "live: curve and events": "latest",
    "live: 24 hours": "day",
    "energy by day": "energy?by=day",
    "energy by month": "energy?by=month",
    "energy by year": "energy?by=year",
    "power, yesterday": "power?date={yesterday}",
    "power, the first day": "power?date={first}",
    "curves, the newest": "curves",
    "curves, the first day": "curves?date={first}",
    "one curve": "curves/{curve}",
    "trends, all": "trends",
    "trends, a year": "trends?days=366",
    "shade, all": "shade",
    "findings": "findings",
}
_START_S = 300.0


class _Size(NamedTuple):
    name: str
    days: int
    sweep_interval_s: int
    detailed_days: int
    repeats: int


_FULL = _Size("ten years", 3653, STEP_S, DETAILED_DAYS, repeats=15)
_QUICK = _Size("four months", 122, 3 * 3600, detailed_days=1, repeats=2)


class _Daemon(NamedTuple):
    site: Site
    pid: int
    days: int
    first_answer_s: float


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    """Without `mapper`: nothing else may run while the views are timed."""
    size = _QUICK if quick else _FULL
    with temporary_site() as site:
        week = simulated_week(load_config(site.write_settings(_TABLES)), size.sweep_interval_s)
    with ExitStack() as stack:
        now = time.time()
        sites = {days: stack.enter_context(_site(week, days, now, size)) for days in (MONTH_DAYS, size.days)}
        month, years = (stack.enter_context(_running(site, days)) for days, site in sites.items())
        began, samples = time.monotonic(), [_samples(daemon) for daemon in (month, years)]
        views = {name: _time_view(path, month, years, size.repeats) for name, path in _VIEWS.items()}
        daemons = {
            name: _cost(daemon) | {"samples_per_s": (_samples(daemon) - before) / (time.monotonic() - began)}
            for name, daemon, before in zip(("one month", size.name), (month, years), samples, strict=True)
        }
    times = (Column("month_ms", "Month ms"), Column("long_ms", "Long ms"), Column("ratio", "Ratio", 2))
    costs = (
        Column("store_mb", "Store MB", 0),
        Column("first_answer_s", "First view s"),
        Column("resident_mb", "Peak MB"),
        Column("samples_per_s", "Samples/s"),
    )
    return [
        ResultTable(
            "views",
            f"The page's views, from one month and from {size.name}",
            times,
            views,
            f"Medians of {size.repeats} requests to each of two running daemons, in turn. Target: 3 times.",
        ),
        ResultTable(
            "views_daemon",
            "Those daemons, while they were asked without a pause",
            costs,
            daemons,
            "On the mock at 10 samples a second, with sensors, sweeps and outputs. Target: 100 MB.",
        ),
    ]


@contextmanager
def _site(week: list[Backlog], days: int, now: float, size: _Size) -> Iterator[Site]:
    with temporary_site() as site:
        write_days(
            store_directory(load_config(site.write_settings(_TABLES))), week, days, now, size.detailed_days
        )
        yield site


@contextmanager
def _running(site: Site, days: int) -> Iterator[_Daemon]:
    command = [*PVPEAK, "run", "-c", str(site.settings_path)]
    log_path, began = site.settings_path.with_suffix(".log"), time.monotonic()
    with log_path.open("w") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            while not _answers(site):
                if process.poll() is not None or time.monotonic() > began + _START_S:
                    raise OSError(f"the daemon did not get going: {log_path.read_text()[-300:]}")
                time.sleep(0.05)
            yield _Daemon(site, process.pid, days, time.monotonic() - began)
        finally:
            process.terminate()


def _answers(site: Site) -> bool:
    with suppress(OSError):
        return bool(site.get("/page/energy"))
    return False


def _time_view(path: str, month: _Daemon, years: _Daemon, repeats: int) -> Figures:
    asked = [(daemon.site, f"/page/{path.format(**_places(daemon))}") for daemon in (month, years)]
    rounds = [[_milliseconds(*each) for each in asked] for _ in range(repeats)]
    month_ms, long_ms = map(median, zip(*rounds, strict=True))
    return {"month_ms": month_ms, "long_ms": long_ms, "ratio": long_ms / month_ms}


def _places(daemon: _Daemon) -> dict[str, object]:
    """What the addresses of the views name. The curve is yesterday's strongest of its last thirty."""
    yesterday = date.today() - timedelta(1)
    curves = json.loads(daemon.site.get(f"/page/curves?date={yesterday}"))["curves"]
    strongest = max(curves, key=lambda curve: curve["peak_watts"])
    return {
        "yesterday": yesterday,
        "first": date.today() - timedelta(daemon.days - 1),
        "curve": strongest["id"],
    }


def _milliseconds(site: Site, path: str) -> float:
    began = time.perf_counter()
    site.get(path)
    return 1000 * (time.perf_counter() - began)


def _samples(daemon: _Daemon) -> float:
    return daemon.site.metric("pvpeak_samples_total")


def _cost(daemon: _Daemon) -> Figures:
    files = store_directory(load_config(daemon.site.settings_path)).glob("history.db*")
    return {
        "store_mb": sum(path.stat().st_size for path in files) / MEGABYTE,
        "first_answer_s": daemon.first_answer_s,
        "resident_mb": memory_megabytes(daemon.pid, "VmHWM"),
    }

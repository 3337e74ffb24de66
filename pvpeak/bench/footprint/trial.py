"""What the service costs a gateway: memory, processor, start-up time and disk."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from controller.config import load_config
from drivers.emulators.emulator import Emulator
from drivers.emulators.rig import Rig
from drivers.mock.driver import mock_load
from pvpeak.bench.footprint import mosquitto, week
from pvpeak.bench.footprint.rig import Site, cpu_seconds, memory_megabytes, temporary_site
from pvpeak.bench.footprint.year import Year, largest_megabytes
from pvpeak.results import Column, ResultTable

Figures = dict[str, float | None]

PVPEAK = [sys.executable, "-c", "from pvpeak.cli.main import main; main()"]
INSTRUMENTS = {"SCPI": "keysight-el30000", "Modbus": "boost"}
SENSORS = ("imt-si-rs485", "ds18b20")
SWEEPS = "[sweeps]\ninterval = 15\n"  # twenty times as often as usual, so that the trial holds several
WATCH_S = 30
YEARS = {
    "a scan every 10 min for 12 h a day": Year(scans_a_day=72, points_a_scan=60, searches_a_day=100),
    "long scans every 5 min, day and night": Year(scans_a_day=288, points_a_scan=130, searches_a_day=500),
}
# Seconds between requests: an open page, and Prometheus.
VISITS = {"/api/status": 1, "/page/latest": 2, "/page/day": 10, "/metrics": 15}
_START_S = 120.0


def run(quick: bool, data: Path | None, mapper: Callable[..., Any]) -> list[ResultTable]:
    """One thing at a time, so without `mapper`: the trials would disturb one another."""
    running_rows: dict[str, Figures] = {}
    start_rows: dict[str, Figures] = {}
    for protocol, profile in list(INSTRUMENTS.items())[: 1 if quick else None]:
        with _daemon(profile) as (site, pid):
            running_rows[f"{protocol} ({profile})"] = _watch(site, pid, seconds=2 if quick else WATCH_S)
            start_rows = start_rows or _start_up(site, repeats=2 if quick else 8)
    if not quick:
        running_rows |= sensor_rows()
    outputs = "the page open, /metrics scraped and MQTT on"
    if not mosquitto.PROGRAM:
        outputs = "the page open and /metrics scraped; MQTT was left out, as mosquitto is not installed"
    tables = [
        ResultTable(
            "footprint",
            "The daemon on an emulated instrument",
            (
                Column("samples_per_s", "Samples/s"),
                Column("resident_mb", "Peak MB"),
                Column("cpu_percent", "% of a core"),
            ),
            running_rows,
            f"With {outputs}. Targets: 100 MB and 5 %.",
        ),
        ResultTable(
            "start_up",
            "Start-up time",
            (Column("seconds", "Seconds", 3), Column("ratio", "Times numpy's", 2)),
            start_rows,
            "The fastest of several runs each, taken in turn. Target: 3 times.",
        ),
    ]
    return tables if quick else [*tables, week_table(days=7), year_table(days=365)]


def sensor_rows() -> dict[str, Figures]:
    """The same with two sensors and scheduled sweeps. Raises unless both were at work."""
    rows = {}
    for protocol, profile in INSTRUMENTS.items():
        with _daemon(profile, SENSORS, SWEEPS) as (site, pid):
            rows[f"{protocol}, two sensors, sweeps"] = _watch(site, pid, WATCH_S)
            sweeps = site.metric('pvpeak_events_total{array="bench",kind="sweep_done"}')
            if not sweeps or site.metric("pvpeak_sensor_ok") != len(SENSORS):
                raise OSError(f"the daemon took {sweeps:g} sweeps, and says {site.status()}")
    return rows


def week_table(days: int) -> ResultTable:
    command = [sys.executable, "-m", week.__name__, str(days)]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise OSError(f"the simulated week failed: {result.stderr.strip()[-300:]}")
    return ResultTable(
        "week",
        "Memory over a simulated week",
        (
            Column("samples", "Samples", 0),
            Column("resident_mb", "Resident MB"),
            Column("blocks", "Python objects", 0),
        ),
        {f"day {day}": figures for day, figures in enumerate(json.loads(result.stdout), start=1)},
        f"The whole daemon on the mock, outputs on, a sample every {week.PERIOD_S:g} s.",
    )


def year_table(days: int) -> ResultTable:
    return ResultTable(
        "year",
        f"History after {days} days",
        (Column("megabytes", "MB"),),
        {name: {"megabytes": largest_megabytes(year, days)} for name, year in YEARS.items()},
        "Made-up rows through the real writer and thinning. Target: 200 MB.",
    )


@contextmanager
def _daemon(profile: str, sensors: Sequence[str] = (), tables: str = "") -> Iterator[tuple[Site, int]]:
    """`pvpeak run` at ten samples a second, once it is tracking. The emulators run in this process."""
    with temporary_site() as site:
        config = load_config(site.write_settings('[driver]\nkind = "mock"'))
        load, _ = mock_load(config.driver, config.array.model(), config.path.parent)
        log_path = site.settings_path.with_suffix(".log")
        with Rig(load) as rig, log_path.open("w") as log:
            rig.add_instrument(emulator := Emulator(profile, load))
            for sensor in sensors:
                rig.add_sensor(sensor)
            limits = "[limits]\nvolts = 30\namps = 8\nwatts = 140\noutput_volts = 60\noutput_amps = 10"
            site.write_settings(
                f"{emulator.driver_toml}\n[control]\nperiod = 0.1\n{limits}\n{rig.sensors_toml}{tables}"
            )
            with subprocess.Popen(
                [*PVPEAK, "run", "-c", site.settings_path], stdout=log, stderr=log
            ) as daemon:
                try:
                    if not _comes_to_track(site, daemon):
                        raise OSError(f"the daemon did not get going: {log_path.read_text()[-300:]}")
                    yield site, daemon.pid
                finally:
                    daemon.terminate()


def _comes_to_track(site: Site, daemon: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + _START_S
    while daemon.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):
            if site.status()["state"] in ("tracking", "scanning"):
                return True
        time.sleep(0.1)
    return False


def _watch(site: Site, pid: int, seconds: int) -> Figures:
    began, cpu_s, samples = time.monotonic(), cpu_seconds(pid), site.metric("pvpeak_samples_total")
    for second in range(seconds):
        for path, every_s in VISITS.items():
            if second % every_s == 0:
                site.get(path)
        time.sleep(max(began + second + 1 - time.monotonic(), 0))
    samples = site.metric("pvpeak_samples_total") - samples
    elapsed_s = time.monotonic() - began
    return {
        "samples_per_s": samples / elapsed_s,
        "resident_mb": memory_megabytes(pid, "VmHWM"),
        "cpu_percent": 100 * (cpu_seconds(pid) - cpu_s) / elapsed_s,
    }


def _start_up(site: Site, repeats: int) -> dict[str, Figures]:
    commands = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "pvpeak status": [*PVPEAK, "status", "-c", str(site.settings_path)],
        "pvpeak --help": [*PVPEAK, "--help"],
    }
    rounds = [{name: _seconds_to_run(command) for name, command in commands.items()} for _ in range(repeats)]
    fastest = {name: min(times[name] for times in rounds) for name in commands}
    return {
        name: {"seconds": best, "ratio": best / fastest["import numpy"]} for name, best in fastest.items()
    }


def _seconds_to_run(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - began

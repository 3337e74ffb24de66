"""The main job, whole: `pvpeak run` and `pvpeak sweep` with default settings, on an emulated Rigol.

Each command is a process of its own, in real time, and reaches the emulator through a socket.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from controller.core.settings import ArraySettings
from drivers.emulators.catalogue import emulated_model
from drivers.emulators.emulator import Emulator
from drivers.interface import DriverError
from drivers.mock.driver import mock_load
from drivers.mock.load import MockLoad
from drivers.mock.sources import CurveSource
from drivers.settings import DriverSettings
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from pvpeak.bench.scenes import measured_cases
from pvpeak.commands.emulate import typical_config
from pvpeak.results import Column, Mapper, ResultTable

PROFILE = "rigol-dl3000"
RUN_S, QUICK_RUN_S, SETTLED_S = 60.0, 30.0, 10.0
EARLY_SHARE = 0.85  # of the peak
OVERSIZE = 2.0  # the larger array's peak is at least this many times the load's rating
_LONGEST_COMMAND_S = 600.0
_LOW_PEAK = 0.7  # of Voc: a global peak below this lies beyond a step, where a hill climber does not go
_PVPEAK = (sys.executable, "-c", "from pvpeak.cli.main import main; main()")

COLUMNS = (
    Column("early_s", "85 % after, s"),
    Column("from_15_s", "15-20 s, %"),
    Column("settled", "Settles at %", 2),
    Column("sweep_whole", "Whole (1: yes)", 0),
    Column("sweep_peak_error", "Peak error %", 2),
    Column("sweep_s", "Sweep s", 0),
    Column("oversize_highest", "Oversize: highest % of rating"),
    Column("oversize_settled", "Oversize: settles at %"),
)


@dataclass(frozen=True)
class Site:
    """An array's datasheet, and the curve that it has throughout."""

    name: str
    array: ArraySettings
    curve: Curve

    def oversized(self) -> "Site":
        strings = int(OVERSIZE * rated_watts() // self.curve.peak_watts) + 1
        curve = Curve.from_points(self.curve.volts, strings * self.curve.amps)
        return Site(self.name, self.array.model_copy(update={"strings": strings}), curve)


class WatchedLoad(MockLoad):
    """Keeps the true power and energy, from the first message on."""

    def __init__(self, site: Site) -> None:
        usual = mock_load(DriverSettings(kind="mock"), site.array.model(), Path())[0].flaws
        super().__init__(CurveSource(site.curve), replace(usual, timing=emulated_model(PROFILE).timing))
        self.highest_watts = 0.0
        self._times: list[float] = []
        self._joules: list[float] = []

    def read(self, t: float) -> tuple[float, float]:
        reading = super().read(t)
        self.highest_watts = max(self.highest_watts, self.volts * self.amps)
        self._times.append(t)
        self._joules.append(self.drawn_joules)
        return reading

    @property
    def seconds(self) -> float:
        return self._times[-1] - self._times[0]

    def mean_watts(self, start_s: float, end_s: float) -> float:
        times = np.subtract(self._times, self._times[0])
        return float(np.diff(np.interp([start_s, end_s], times, self._joules))[0]) / (end_s - start_s)

    def settled_watts(self) -> float:
        """Over the last seconds, but for the very last, in which the input goes off."""
        return self.mean_watts(self.seconds - 1 - SETTLED_S, self.seconds - 1)

    def seconds_to(self, watts: float) -> float | None:
        """Until the end of the first whole second with this mean power."""
        ends_s = np.arange(1.0, self.seconds, 0.1).tolist()
        return next((end_s for end_s in ends_s if self.mean_watts(end_s - 1, end_s) >= watts), None)


def rated_watts() -> float:
    return emulated_model(PROFILE).ratings.watts or 0.0


def sites(data: Path | None) -> list[Site]:
    """From each source, a measured curve whose global peak lies beyond a step. Or else a modelled one."""
    if data is None:
        array = typical_config().array
        return [Site("a modelled shadow", array, array.model().curve(Conditions([0.25, 1.0, 1.0])))]
    stepped = [
        Site(case.seed, case.told, case.real)
        for case in measured_cases(data)
        if isinstance(case.real, Curve) and case.real.peak_volts < _LOW_PEAK * case.real.volts[-1]
    ]
    by_source = [list(each) for _, each in groupby(stepped, key=lambda site: Path(site.name).parent)]
    return [each[len(each) // 2] for each in by_source]


@contextmanager
def emulated(site: Site) -> Iterator[tuple[Emulator, WatchedLoad, Path]]:
    """The emulator, its load, and a settings file that holds the datasheet and the address, and no more."""
    load = WatchedLoad(site)
    with Emulator(PROFILE, load) as emulator, TemporaryDirectory() as folder:
        module = site.array.module.model_dump(exclude_none=True)
        ratings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in module.items())
        path = Path(folder) / "site.toml"
        path.write_text(
            f"[array]\nstrings = {site.array.strings}\n[array.module]\n{ratings}{emulator.driver_toml}"
        )
        yield emulator, load, path


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    run_s, rows = QUICK_RUN_S if quick else RUN_S, {}
    for site in sites(data)[: 1 if quick else None]:
        with ThreadPoolExecutor() as waiters:  # the three mostly wait
            tracked, swept, oversized = (
                waiters.submit(_command, site, "run", "--for", f"{run_s:g}"),
                waiters.submit(_command, site, "sweep", "--json", *["--points", "30"] * quick),
                waiters.submit(_command, site.oversized(), "run", "--for", f"{run_s:g}"),
            )
        (sweep_load, printed) = swept.result()
        rows[site.name] = (
            run_figures(site, tracked.result()[0])
            | sweep_figures(site, sweep_load, json.loads(printed))
            | oversize_figures(oversized.result()[0])
        )
    note = (
        "In real time, on an emulated Rigol DL3031A whose readings trail as an owner's recordings do. "
        f"Power is the emulator's true power. The oversize array gives over {OVERSIZE:g} times the rating."
    )
    return [ResultTable("end_to_end", "run and sweep, end to end", COLUMNS, rows, note)]


def run_figures(site: Site, load: WatchedLoad) -> dict[str, float | None]:
    peak_watts = site.curve.peak_watts
    return {
        "early_s": load.seconds_to(EARLY_SHARE * peak_watts),
        "from_15_s": 100 * load.mean_watts(15, 20) / peak_watts,
        "settled": 100 * load.settled_watts() / peak_watts,
    }


def sweep_figures(site: Site, load: WatchedLoad, report: dict[str, Any]) -> dict[str, float | None]:
    return {
        "sweep_whole": float(not report["partial"]),
        "sweep_peak_error": report["p_mp"] and 100 * (report["p_mp"] / site.curve.peak_watts - 1),
        "sweep_s": load.seconds,
    }


def oversize_figures(load: WatchedLoad) -> dict[str, float | None]:
    return {
        "oversize_highest": 100 * load.highest_watts / rated_watts(),
        "oversize_settled": 100 * load.settled_watts() / rated_watts(),
    }


def _command(site: Site, *arguments: str) -> tuple[WatchedLoad, str]:
    with emulated(site) as (emulator, load, path):
        command = [*_PVPEAK, *arguments, "-c", str(path)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=_LONGEST_COMMAND_S)
        if done.returncode or not emulator.device.is_safe:
            last_words = done.stderr.strip().rpartition("\n")[2]
            raise DriverError(f"`pvpeak {arguments[0]}` did not end well on {site.name}: {last_words}")
        return load, done.stdout

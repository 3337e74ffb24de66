"""Whether a year of scheduled sweeps shows a loss of 1 %, and how large the store grows."""

from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.config import Config
from controller.history.database.schema import FILE_NAME
from controller.history.derived.summary_table import summaries
from controller.history.derived.trends import trends
from controller.history.periods import Span
from controller.history.reader import read_history
from controller.history.writing.thinning import Allowances
from controller.history.writing.writer import Writer
from pvmodel.array import Array, Conditions
from pvpeak.bench.footprint.rig import MEGABYTE
from pvpeak.bench.history.stores import DETAILED_DAYS, in_full_detail
from pvpeak.results import Column, Mapper, ResultTable
from pvpeak.simulation.demo.plant import IRRADIANCE_NOISE, STEP_S, TEMPERATURE_NOISE, UNIX_TIME, Moment, Plant
from pvpeak.simulation.demo.terminal import demo_config

FIRST_DAY = date(2025, 1, 1)
DAYS = 365
# In a year. Together they cost this module 1 % of its power at STC.
CURRENT_LOSS, RESISTANCE_RISE_OHMS = 0.006, 0.0158
# The sensors' steady errors, which are within those that the default settings state.
IRRADIANCE_GAIN, TEMPERATURE_OFFSET_K = 1.02, -2.0
_QUICK_SWEEP_INTERVAL_S = 12 * 3600  # so at noon
_DAYS_AT_A_TIME = 28


@dataclass(frozen=True)
class _Ageing(Plant):
    def array(self, day: date) -> Array:
        new, years = super().array(day), (day - FIRST_DAY).days / DAYS
        module = replace(
            new.module,
            photocurrent=new.module.photocurrent * (1 - CURRENT_LOSS * years),
            resistance_series=new.module.resistance_series + RESISTANCE_RISE_OHMS * years,
        )
        return replace(new, module=module)

    def conditions(self, moment: Moment) -> Conditions:
        return Conditions(moment.suns / IRRADIANCE_GAIN, moment.celsius - TEMPERATURE_OFFSET_K)

    def true_watts(self, day: date) -> float:
        """At STC."""
        return self.array(day).curve(Conditions()).peak_watts


def run(quick: bool, data: Path | None, mapper: Mapper) -> list[ResultTable]:
    config = demo_config("clear")
    plant = _Ageing(config, _QUICK_SWEEP_INTERVAL_S if quick else STEP_S)
    with TemporaryDirectory(prefix="pvpeak-") as name:
        store = _write_year(plant, Path(name), quick, mapper)
        figures = _trend(plant, config, Path(name)) | store
    columns = (
        Column("true_loss_percent", "True loss %", 2),
        Column("shown_loss_percent", "Shown loss %", 2),
        Column("weekly_swing_percent", "Weekly swing %", 2),
        Column("sweeps", "Sweeps", 0),
        Column("translated", "At STC", 0),
        Column("megabytes", "Store MB", 0),
    )
    note = (
        f"Simulated weather, cloud and seasons. The irradiance reads {100 * (IRRADIANCE_GAIN - 1):g} % high "
        f"and the temperature {-TEMPERATURE_OFFSET_K:g} K low, with noise of {100 * IRRADIANCE_NOISE:g} % "
        f"and {TEMPERATURE_NOISE:g} K. The swing is the range of the weekly trend's error. "
        "Target: the loss to within 0.3 points."
    )
    row = "a sweep at noon" if quick else "a sweep every 5 min"
    return [ResultTable("ageing", "A year's loss of power at STC", columns, {row: figures}, note)]


def _write_year(plant: Plant, folder: Path, quick: bool, mapper: Mapper) -> dict[str, float | None]:
    days = [FIRST_DAY + timedelta(number) for number in range(DAYS)]
    detailed, sweeps = [] if quick else days[-DETAILED_DAYS:], 0
    with closing(Writer(folder / FILE_NAME, on_set_aside=print)) as writer:
        for start in range(0, DAYS, _DAYS_AT_A_TIME):
            some = days[start : start + _DAYS_AT_A_TIME]
            for day, rows in zip(some, mapper(plant.rows, some), strict=True):
                sweeps += len(rows.curves)
                writer.write(in_full_detail(rows) if day in detailed else rows, 0.0, UNIX_TIME)
            while writer.catch_up():
                pass
            writer.thin(Allowances())
        return {
            "sweeps": sweeps,
            "megabytes": sum(path.stat().st_size for path in folder.iterdir()) / MEGABYTE,
        }


def _trend(plant: _Ageing, config: Config, folder: Path) -> dict[str, float | None]:
    """What the page and the report would show, beside the truth."""
    end = FIRST_DAY + timedelta(DAYS)
    with read_history(folder) as reader:
        change = trends(partial(summaries, reader), FIRST_DAY, end - timedelta(1), config).change
        weeks = summaries(reader, Span.WEEK)
    errors = [
        week.stc_p_mp / plant.true_watts(date.fromisoformat(week.date) + timedelta(3))
        for week in weeks
        if week.stc_p_mp
    ]
    return {
        "true_loss_percent": 100 * (1 - plant.true_watts(end) / plant.true_watts(FIRST_DAY)),
        "shown_loss_percent": None if change is None else -100 * change,
        "weekly_swing_percent": 100 * (max(errors) - min(errors)),
        "translated": sum(week.stc_curves for week in weeks),
    }

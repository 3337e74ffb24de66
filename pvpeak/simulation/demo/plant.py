"""The rows that a daemon with both sensors and scheduled sweeps would store in a day.

The array is modelled and each sweep is really analyzed. The tracker is not run, but taken to be at the peak.
"""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from controller.config import Config
from controller.core.messages import Event, EventKind, State
from controller.history import records
from controller.history.clock import Dating, Trust
from controller.history.curves import CurveRow
from controller.history.periods import Period
from controller.history.reader import DAYLIGHT_W_M2
from controller.history.records import SECONDS_PER_HOUR, EventRow, Point
from controller.history.writing.backlog import Backlog
from controller.history.writing.thinning import OLD_POINT_SECONDS
from pvmodel.array import Array, Conditions
from pvmodel.curve import Curve
from pvmodel.translation import STC_IRRADIANCE
from pvpeak.simulation.demo.weather import weather

STEP_S = OLD_POINT_SECONDS
SWEEP_POINTS = 100
UNIX_TIME = Dating(0.0, Trust.SET)  # for rows that are dated already
_SWEEP_S = 10.0
_PEAK_SOUGHT_POINTS = 200
_SEARCH_INTERVAL_S = 1800
_LEAST_SWEPT_W_M2 = 100
# Standard deviations: of a meter, as a share of its range; of the irradiance, as a share; and in K.
METER_NOISE, IRRADIANCE_NOISE, TEMPERATURE_NOISE = 0.0005, 0.005, 0.5


@dataclass(frozen=True)
class Moment:
    day: date
    hour: float
    suns: float
    diffuse_suns: float
    celsius: float


@dataclass(frozen=True)
class Plant:
    """A healthy array in the open. A subclass gives it shade, faults or age."""

    config: Config
    sweep_interval_s: int  # a multiple of STEP_S

    def array(self, day: date) -> Array:
        return self.config.array.model()

    def conditions(self, moment: Moment) -> Conditions:
        return Conditions(moment.suns, moment.celsius)

    def is_running(self, moment: Moment) -> bool:
        return True

    def rows(self, day: date, until: float = math.inf) -> Backlog:
        """Dated in Unix time, and ending before `until`."""
        period, rng = Period.of_days(day, day), np.random.default_rng(day.toordinal())
        seconds = np.arange(0, min(period.end, until - STEP_S) - period.start, STEP_S)
        hours = seconds / SECONDS_PER_HOUR
        array, rows = self.array(day), Backlog()
        volts = np.linspace(0, self.config.array.cold_v_oc, _PEAK_SOUGHT_POINTS)
        for second, hour, irradiance, diffuse, celsius in np.c_[
            seconds, hours, *weather(day, hours)
        ].tolist():
            moment = Moment(day, hour, irradiance / STC_IRRADIANCE, diffuse / STC_IRRADIANCE, celsius)
            if not self.is_running(moment):
                continue
            time = period.start + second
            read = records.Conditions(
                irradiance * rng.normal(1, IRRADIANCE_NOISE), rng.normal(celsius, TEMPERATURE_NOISE)
            )
            if irradiance < DAYLIGHT_W_M2:
                rows.points.append(Point(time, STEP_S, 0.0, 0.0, 0.0, State.IDLE.value, *read))
                continue
            conditions = self.conditions(moment)
            curve = Curve(volts, array.amps_at(volts, conditions))
            rows.points.append(_at_the_peak(time, curve, read))
            if second % _SEARCH_INTERVAL_S == 0:
                rows.events.append(_search(time, curve, conditions))
            if second % self.sweep_interval_s == 0 and irradiance >= _LEAST_SWEPT_W_M2:
                sweep = self._sweep(array.curve(conditions, SWEEP_POINTS), rng)
                rows.events.append(EventRow.of(sweep, time))
                if row := CurveRow.of(sweep, time, read):
                    rows.curves.append(row.with_analysis(self.config))
        return rows

    def _sweep(self, curve: Curve, rng: np.random.Generator) -> Event:
        rated = self.config.array
        measured = Curve.from_points(
            rng.normal(curve.volts, METER_NOISE * rated.v_oc),
            rng.normal(curve.amps, METER_NOISE * rated.i_sc),
        )
        seconds = np.linspace(0, _SWEEP_S, SWEEP_POINTS).tolist()
        details = {"scheduled": True, "direction": "forward", "steady": True, "seconds": seconds}
        return Event(EventKind.SWEEP_DONE, f"Swept {SWEEP_POINTS} points.", details, measured)


def _at_the_peak(time: float, curve: Curve, read: records.Conditions) -> Point:
    volts, watts = curve.peak_volts, curve.peak_watts
    energy_wh = watts * STEP_S / SECONDS_PER_HOUR
    return Point(time, STEP_S, volts, watts / volts, energy_wh, State.TRACKING.value, *read)


def _search(time: float, curve: Curve, conditions: Conditions) -> EventRow:
    volts, watts = curve.peak_volts, curve.peak_watts
    shaded = bool(np.ptp(conditions.suns) > 0.1 * np.max(conditions.suns) or conditions.cell_faults)
    details = {"volts": volts, "watts": watts, "shaded": shaded}
    return EventRow.of(
        Event(EventKind.SEARCH_DONE, f"The peak is {watts:.1f} W at {volts:.1f} V.", details), time
    )

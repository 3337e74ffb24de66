"""Whole days through the controller, cheaply.

The array's curve is solved only now and then, and most of the plain tracking between scans is skipped.
"""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from controller.assembly import Controller
from controller.core.messages import Event, EventKind, Sample, State
from controller.core.scan_timer import STEADY_PROBES
from controller.core.settings import ArraySettings, CoreSettings, LimitSettings
from controller.diagnosis.scan.shape import CONFIRM_AFTER_S, RETRY_AFTER_S
from drivers.mock.load import NOISE, Flaws, MockLoad
from drivers.mock.sources import CurveSource
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.files.irradiance import read_irradiance
from pvmodel.translation import STC_IRRADIANCE
from pvpeak.bench.instruments import InstrumentKind

HOUR_S = 3600.0
DAY_S = 12 * HOUR_S
DAYLIGHT_IRRADIANCE = 20.0  # W/m2, as in IEC 61724-1
# After this many samples of plain tracking, or of idling, the clock leaps ahead.
_SAMPLES_BEFORE_LEAP, _LEAP_S = 25, 90.0
# A leap is a jump in irradiance, and a scan that is due waits for steady light after one.
_SAMPLES_BEFORE_LATE_LEAP = _SAMPLES_BEFORE_LEAP + STEADY_PROBES
_RUN_UP_S = 8.0  # between a leap and a scan, for a slow meter to catch up with the light


@dataclass(frozen=True, eq=False)
class Sky:
    """A day's irradiance, from the start of daylight."""

    seconds: Floats
    suns: Floats

    @classmethod
    def clear(cls) -> Self:
        seconds = np.linspace(0, DAY_S, 145)
        return cls(seconds, np.sin(np.pi * seconds / DAY_S))

    @classmethod
    def measured(cls, path: Path) -> Self:
        seconds, irradiance = read_irradiance(path)
        dawn_s = seconds[(irradiance > DAYLIGHT_IRRADIANCE).argmax()]
        return cls(seconds - dawn_s, np.maximum(irradiance, 0) / STC_IRRADIANCE)

    def suns_at(self, t: float) -> float:
        return float(np.interp(t, self.seconds, self.suns))


def cell_celsius(suns: float) -> float:
    return 15 + 35 * suns


class TimeLapse:
    """A source for the mock that blends between curves `every_s` apart, and whose day can leap ahead."""

    def __init__(self, curve_at: Callable[[float], Curve], every_s: float) -> None:
        self.skipped_s = 0.0
        self._curve_at, self._every_s = curve_at, every_s
        self._frames: dict[int, CurveSource] = {}

    def amps(self, t: float, volts: float) -> float:
        before, after, share = self._either_side(t)
        # Each frame is stretched to the present Voc, or else the blend would have two knees.
        first, second = before.open_circuit_volts(t), after.open_circuit_volts(t)
        place = volts / ((first + share * (second - first)) or math.inf)
        return (1 - share) * before.amps(t, place * first) + share * after.amps(t, place * second)

    def open_circuit_volts(self, t: float) -> float:
        before, after, share = self._either_side(t)
        return (1 - share) * before.open_circuit_volts(t) + share * after.open_circuit_volts(t)

    def curve(self, t: float) -> Curve:
        volts = np.linspace(0, self.open_circuit_volts(t), 400)
        return Curve(volts, np.array([self.amps(t, each) for each in volts]))

    def peak_watts(self, t: float) -> float:
        return self.curve(t).peak_watts

    def _either_side(self, t: float) -> tuple[CurveSource, CurveSource, float]:
        whole, share = divmod((t + self.skipped_s) / self._every_s, 1)
        index = int(whole)
        if index not in self._frames or index + 1 not in self._frames:
            self._frames = {
                n: self._frames.get(n) or CurveSource(self._curve_at(n * self._every_s))
                for n in (index, index + 1)
            }
        return self._frames[index], self._frames[index + 1], share


@dataclass(frozen=True)
class Setup:
    """How the array is run. All other settings are the defaults."""

    period_s: float = 0.5
    instrument: InstrumentKind | None = None  # None is ideal
    limits: LimitSettings = field(default_factory=LimitSettings)
    restart_every_s: float = math.inf


def events_through(
    array: ArraySettings, source: TimeLapse, duration_s: float, setup: Setup
) -> Iterator[tuple[float, Event]]:
    """Yield each event with its time of day."""
    ideal = Flaws(noise_volts=NOISE * array.v_oc, noise_amps=NOISE * array.i_sc)
    load = MockLoad(source, setup.instrument.flaws(array, "day") if setup.instrument else ideal)
    settings = CoreSettings(array=array, limits=setup.limits)
    controller, started_s, load_s, quiet_samples = Controller(settings), 0.0, 0.0, 0
    scans_due = [settings.hotspot.interval]
    while (t := load_s + source.skipped_s) < duration_s:
        if t - started_s > setup.restart_every_s:
            saved = json.loads(json.dumps(controller.save()))
            controller, started_s = Controller(settings), t
            controller.restore(saved)
        decision = controller.step(Sample(t - started_s, *load.read(load_s)))
        load.hold(decision.setpoint)
        yield from ((t, event) for event in decision.events)
        if any(event.kind is EventKind.SCAN_DONE for event in decision.events):
            scans_due = [t + wait_s for wait_s in (CONFIRM_AFTER_S, RETRY_AFTER_S, settings.hotspot.interval)]
        load_s += setup.period_s
        quiet_samples = quiet_samples + 1 if decision.state in (State.TRACKING, State.IDLE) else 0
        is_late = decision.state is State.TRACKING and t > max(scans_due) - _RUN_UP_S
        if quiet_samples >= (_SAMPLES_BEFORE_LATE_LEAP if is_late else _SAMPLES_BEFORE_LEAP):
            room_s = min((due - _RUN_UP_S - t for due in scans_due if due + _RUN_UP_S > t), default=_LEAP_S)
            source.skipped_s, quiet_samples = source.skipped_s + min(max(room_s, 0.0), _LEAP_S), 0

"""Feeds a history as the daemon would, without waiting for the time to pass."""

import asyncio
import time
from datetime import datetime
from pathlib import Path

from controller.core.messages import Event, EventKind, Sample, State
from controller.history.clock import WallClock
from controller.history.export import history_json
from controller.history.periods import Period
from controller.history.reader import read_history
from pvmodel.array import Conditions
from pvmodel.curve import Curve
from tests.support import make_config

NOON = datetime(2026, 6, 1, 12).timestamp()
DAY_S = 86_400
# Written by the first release's daemon on the mock: a sweep, three scans, a shadow, thinning and `off`.
RELEASED = Path(__file__).parent / "release-f7867df.db"
CURVE = Curve.from_points([0.0, 20.0, 31.0, 37.5], [8.5, 8.4, 8.0, 0.0])


class SettableClock(WallClock):
    """Runs at the real pace from whatever it was last set to."""

    def __init__(self, directory, unix_time=NOON):
        self.mark = directory / "synchronized"
        self.set(unix_time)
        super().__init__(lambda: time.monotonic() + self._ahead_s, self.mark)

    def set(self, unix_time):
        self._ahead_s = unix_time - time.monotonic()


def draw(history, watt_hours, start_s=0.0):
    """360 W, so ten seconds for each watt-hour, beginning `start_s` from now."""
    start = asyncio.get_running_loop().time() + start_s
    history.on_sample(Sample(start + 1e9, 0.0, 0.0), State.IDLE)  # too far from its neighbours to count
    for second in range(round(10 * watt_hours) + 1):
        history.on_sample(Sample(start + second, 36.0, 10.0), State.TRACKING)


def scan_done(curve=CURVE, findings=()):
    details = {"findings": [{"kind": kind, "message": f"About {kind}."} for kind in findings]}
    return Event(EventKind.SCAN_DONE, "Scanned.", details, curve)


def sweep_done(irradiance, temperature, **details):
    """Of the tests' usual module, healthy, in these conditions."""
    curve = make_config().array.model().curve(Conditions(irradiance / 1000, temperature), points=60)
    details |= {"irradiance": irradiance, "temperature": temperature}
    return Event(EventKind.SWEEP_DONE, "Swept.", details, curve)


def stored(directory, settings=None):
    with read_history(directory) as reader:
        return history_json(reader, Period(), settings)


def energy_by_day(directory):
    return {day["date"]: round(day["energy_wh"], 6) for day in stored(directory)["days"]}

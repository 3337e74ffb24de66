"""What can be made to go wrong with an emulated instrument."""

import math
from enum import StrEnum


class Fault(StrEnum):
    # Each of these spoils replies.
    LATE = "late"
    SPLIT = "split"
    DOUBLED = "doubled"
    GARBLED = "garbled"
    MISSING = "missing"
    MARKER = "marker"
    # These last until they are cleared.
    SLOW = "slow"
    FROZEN = "frozen"
    ECHO = "echo"
    WRONG_BAUD = "wrong-baud"
    BUSY = "busy"
    REVERSED = "reversed"
    BACK_FEED = "back-feed"
    SOURCE_METER = "source-meter"
    QUERY_SWITCHES_ON = "query-switches-on"
    CLAMPED = "clamped"
    REFUSED = "refused"
    STUCK_ON = "stuck-on"
    UNPLUGGED = "unplugged"
    POWER_CUT = "power-cut"
    BATTERY_FULL = "battery-full"
    OUTPUT_LOST = "output-lost"
    SENSOR_SILENT = "sensor-silent"
    SENSOR_FALSE = "sensor-false"
    SENSOR_DIRTY = "sensor-dirty"
    # These happen once.
    LOCAL = "local"
    INPUT_OFF = "input-off"
    MODE_CHANGED = "mode-changed"
    BATTERY_TEST = "battery-test"
    TRIP = "trip"
    HANG_UP = "hang-up"


class ActiveFaults:
    def __init__(self) -> None:
        self._left: dict[Fault, float] = {}

    def __contains__(self, fault: Fault) -> bool:
        return self._left.get(fault, 0) > 0

    def add(self, fault: Fault, times: int | None = None) -> None:
        self._left[fault] = math.inf if times is None else times

    def remove(self, fault: Fault) -> None:
        self._left.pop(fault, None)

    def strikes(self, fault: Fault) -> bool:
        """Whether it is active. Uses up one of its times."""
        if fault not in self:
            return False
        self._left[fault] -= 1
        return True

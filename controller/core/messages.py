"""What goes into the core and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvmodel.curve import Curve


class State(StrEnum):
    IDLE = auto()
    TRACKING = auto()
    SUSPECT = auto()
    SEARCHING = auto()
    SCANNING = auto()
    FAULT = auto()


class EventKind(StrEnum):
    SHADE = auto()
    SHADE_CLEARED = auto()
    SEARCH_DONE = auto()
    SCAN_DONE = auto()
    SWEEP_DONE = auto()
    HOTSPOT_RISK = auto()
    FINDING = auto()
    FINDING_CLEARED = auto()
    SHORT_CIRCUIT = auto()
    UNRESPONSIVE = auto()
    FAULT = auto()


@dataclass(frozen=True, slots=True)
class Sample:
    """One reading, which may be old, averaged or repeated. `t` is monotonic seconds."""

    t: float
    volts: float
    amps: float
    curtailed: bool = False  # the device overrode the set point for a reason of its own

    @property
    def watts(self) -> float:
        return self.volts * self.amps


@dataclass(frozen=True, slots=True)
class Event:
    kind: EventKind
    message: str
    details: Mapping[str, Any] = field(default_factory=dict)  # fit for JSON
    curve: "Curve | None" = None  # the samples of a scan or sweep


@dataclass(frozen=True, slots=True)
class Decision:
    setpoint: float | None  # array volts to hold until the next sample; None is open circuit
    state: State
    events: tuple[Event, ...] = ()

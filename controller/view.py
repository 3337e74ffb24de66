"""All that history and the outputs may see of a running daemon, and all that they may do to it."""

from dataclasses import dataclass
from typing import Any, Protocol

from controller.core.messages import Event, Sample, State


class Refused(Exception):
    """The daemon cannot do that now. The message says why, and is fit to show."""


def finding_title(kind: str) -> str:
    """A finding's name in words, such as "Hotspot risk"."""
    return kind.replace("_", " ").capitalize()


@dataclass(frozen=True, slots=True)
class Status:
    """The daemon at one moment. Readings are None while the instrument is offline."""

    name: str  # of the array: its settings file's, without the suffix
    state: State
    online: bool
    volts: float | None = None
    amps: float | None = None
    watts: float | None = None
    energy_wh: float = 0.0  # since the history began
    reading_age_s: float | None = None  # None before the first reading; it keeps growing while offline
    period_s: float | None = None  # between readings, once the instrument is known
    instrument: str | None = None  # the instrument's own words, so escape them
    fault: str | None = None  # why a fault is latched
    link_error: str | None = None  # why the instrument is offline
    history_error: str | None = None  # why history is not being stored
    findings: tuple[dict[str, Any], ...] = ()  # the active ones, each with `title`, `kind` and `message`
    warnings: tuple[str, ...] = ()  # what else needs a person, in whole sentences
    sensors: tuple[str, ...] = ()  # which of the next two the settings have a sensor for
    irradiance: float | None = None  # W/m2 in the array's plane; None without a fresh reading
    temperature: float | None = None  # of the module, in C
    performance_ratio: float | None = None  # since local midnight
    response: dict[str, float] | None = None  # once learnt: `delay_s`, `refresh_s`, `average_s`, `filter_s`
    # Of a scan or sweep: `task`, `readings` and `expected`. The counts are None while its length is unknown.
    progress: dict[str, Any] | None = None
    hold: str | float = "mpp"  # or "open-circuit", or volts: where [control] hold keeps the array

    def as_json(self) -> dict[str, Any]:
        """The object of `status --json` and /api/status."""
        return {key: getattr(self, key) for key in self.__slots__} | {
            "findings": list(self.findings),
            "warnings": list(self.warnings),
            "sensors": list(self.sensors),
        }


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that happened to the daemon rather than to the array.

    The kinds are started, stopped, online, offline, reset, reloaded, sensor and sensor_agrees.
    """

    kind: str
    message: str


class Observer(Protocol):
    """Called from the control loop, so each method notes or queues what it is told and returns at once.

    An exception is logged and does not reach the loop.
    """

    def on_sample(self, sample: Sample, state: State) -> None:
        """`sample.t` is the event loop's clock. No samples come between `offline` and `online`."""

    def on_event(self, event: Event | Notice) -> None:
        """Follows the sample that revealed it. The daemon's status is already up to date."""


class DaemonView(Protocol):
    """For use on the event loop's thread. Nothing here waits or does I/O."""

    def status(self) -> Status: ...

    def subscribe(self, observer: Observer) -> None: ...

    def unsubscribe(self, observer: Observer) -> None: ...

    def scan(self) -> None:
        """Search and scan now. Raises Refused in a fault, and while the instrument is offline."""

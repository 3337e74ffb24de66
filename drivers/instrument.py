"""The blocking operations that a protocol supplies. `drivers.session` builds the safety rules from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from drivers.interface import Identity, InstrumentFault, LinkError
from drivers.profiles.common import Profile

# Beyond any instrument in scope, and below the markers 65535 and 9.9E37.
ABSURD_VOLTS_OR_AMPS = 5000.0
REVERSED_VOLTS = -2.0


class NoReply(LinkError):
    """Silence. The reply may yet come, so the link must be put back in step."""


class BadReply(LinkError):
    """The instrument is there, but this reply is garbled, a marker, or meant for another question."""


class NotObeyed(BadReply):
    """The instrument understood, and did not do it."""


class ModeChanged(InstrumentFault):
    def __init__(self) -> None:
        super().__init__("someone took the instrument out of constant-voltage mode")


@dataclass(frozen=True)
class Snapshot:
    volts: float
    amps: float
    on: bool
    curtailed: bool = False
    output_volts: float = 0.0  # a converter's
    output_amps: float = 0.0


@dataclass(frozen=True)
class Bound:
    """One quantity's limit, which the controller holds, and its rating, which nothing may pass."""

    limit: float
    rating: float

    def with_margin(self, margin: float) -> float:
        return min(self.limit * margin, self.rating)


def bounds_of(limits: dict[str, float | None], ratings: dict[str, float | None]) -> dict[str, Bound]:
    """Pair limits with ratings. Either stands in for the other where that is missing."""
    bounds = {}
    for name, limit in limits.items():
        if rating := ratings[name] or limit:
            bounds[name] = Bound(min(limit or rating, rating), rating)
    return bounds


class Instrument(Protocol):
    """The operations of one protocol. Any may raise LinkError, and may be repeated after `resync`."""

    @property
    def profile(self) -> Profile:
        """Known once the instrument has been opened."""

    @property
    def timeout_s(self) -> float:
        """How long it waits for one reply."""

    def open(self) -> Identity:
        """Open the link and identify the instrument, changing nothing."""

    def resync(self) -> None:
        """Get past every stale reply, and make sure that the same instrument answers."""

    def close(self) -> None: ...

    def abort(self) -> None:
        """From another thread: break off whatever is blocking."""

    def read(self) -> Snapshot: ...

    def trips(self) -> list[str]:
        """The protections that the instrument says have acted."""

    def in_voltage_mode(self) -> bool:
        """Whether it is in constant-voltage mode. True also if the instrument cannot tell."""

    def is_safe(self) -> bool: ...

    def level(self) -> float | None:
        """The set point, in volts or as a duty. None if the instrument cannot tell."""

    def write_level(self, level: float) -> None: ...

    def level_tolerance(self, level: float) -> float:
        """How far a set point may read back from what was written."""

    def setup_steps(self, bounds: dict[str, Bound]) -> Iterator[Callable[[], None]]:
        """Select the mode and ranges; set and read back the protections. `bounds` is keyed as [limits]."""

    def take_remote(self) -> None: ...

    def release_remote(self) -> None: ...

    def switch_on(self) -> None: ...

    def switch_off(self) -> None:
        """Send every command that leads to the safe state, even if no reply comes."""

    def switch_off_unheard(self) -> None:
        """The same while closed, over a link of its own, for an instrument that could not be opened."""

    def clear_trip(self) -> None: ...


@runtime_checkable
class ErrorQueue(Protocol):
    """An instrument that can say why it ignored a message."""

    def latest_error(self) -> str | None:
        """Put the link back in step, and empty the queue."""

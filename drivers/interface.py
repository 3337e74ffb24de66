"""What the daemon may ask of any instrument, and how an instrument can fail."""

from dataclasses import dataclass
from typing import Protocol


class DriverError(Exception):
    """The instrument failed. The message names the cause and is fit to show."""


class LinkError(DriverError):
    """The instrument is absent, or a reply cannot be trusted. Close, and connect again later."""


class InstrumentFault(DriverError):
    """The link works, but the instrument tripped, refused, or was switched off by a person."""


@dataclass(frozen=True)
class Ratings:
    """An envelope at the array's terminals. None is unknown."""

    volts: float | None = None
    amps: float | None = None
    watts: float | None = None


@dataclass(frozen=True)
class Pacing:
    period_s: float  # the shortest time between samples that the instrument sustains
    settle_s: float  # from a set point to a reading that answers it
    max_slew_volts_per_s: float | None = None


@dataclass(frozen=True)
class Identity:
    name: str  # maker, model and serial number, as far as the instrument tells them
    profile: str
    ratings: Ratings
    pacing: Pacing
    safe_state: str  # in words, such as "input off"
    needs_limits: tuple[str, ...] = ()  # unknown ratings, which [limits] must state before it may run


@dataclass(frozen=True)
class Reading:
    volts: float
    amps: float
    curtailed: bool = False  # the device rightly overrides the set point: a full battery, an output limit


class Driver(Protocol):
    """One instrument, used by one task at a time. Every call returns or raises within its own deadline."""

    async def connect(self) -> Identity:
        """Open the link and identify the instrument. Changes nothing and draws no power."""

    async def measure(self) -> Reading:
        """The meter's last result, which may be older than the last set point.

        After `start`, raises InstrumentFault on a trip, an input found off, or a reverse current.
        Before it, does so only if the reading itself switched the input on, which has then been undone.
        """

    async def start(self, limits: Ratings) -> None:
        """Set and read back the instrument's own protections, then switch on, at open circuit."""

    async def hold(self, volts: float | None) -> None:
        """Command an array voltage. None is as near to open circuit as the device goes while on."""

    async def make_safe(self) -> None:
        """Reach the safe state from any other, `start` or no `start`. Raises unless it is confirmed.

        Unconnected, it may still send the commands, since an instrument that cannot be heard may yet hear.
        """

    async def clear_trip(self) -> None:
        """Clear the instrument's own latched trip, and leave it in the safe state."""

    async def close(self) -> None:
        """Drop the link. Never raises, and `connect` may follow."""

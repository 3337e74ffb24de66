"""What a search, a detector or a scan must be to plug into the state machine.

Searches and scans are generators. `sample = yield volts` asks for a voltage, or with None for open
circuit, and gets a reading that answers it. Slew and limits are applied on the way, so that reading can take
many samples, and can lie far from what was asked for. Believe the reading.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from controller.core.messages import Event, Sample
from controller.core.response.model import Response
from controller.core.settings import ArraySettings
from pvmodel.curve import Curve

Result = TypeVar("Result")
Probes = Generator[float | None, Sample, Result]
FIRST_NOISE = 0.001  # of the ratings, until it is measured


class Departures(NamedTuple):
    """How far the operating point has moved since the last search, beyond what is usual. All are shares."""

    fall: float = 0.0  # of the power
    rise: float = 0.0
    shift: float = 0.0  # of the voltage

    def plus(self, other: "Departures") -> "Departures":
        return Departures(self.fall + other.fall, self.rise + other.rise, self.shift + other.shift)


@dataclass
class Estimates:
    """The datasheet, and what the samples have shown so far. Each value names its one writer."""

    array: ArraySettings
    v_oc: float  # machine: the last reading at open circuit
    noise_amps: float  # noise meter: standard deviations of one reading
    noise_volts: float
    v_oc_read_at: float = -math.inf  # machine
    sample_s: float = 0.1  # machine: the time between samples
    period_s: float = 0.1  # machine: the time that a probe takes, which on a slow instrument is many samples
    response: Response | None = None  # machine: None until it is learnt
    shaded: bool = False  # tasks: as last announced
    irradiance_rate: float = 0.0  # noise meter: how fast the light is changing, as a share for each sample
    recent_amps: float = 0.0  # variability meter: the highest on this peak in the last minute or so
    flicker: float = 0.0  # variability meter: the share of the power that comes and goes within seconds
    steady_since: float = -math.inf  # variability meter: when the power last moved
    departures: Departures | None = None  # departure detector: None if that is not in use

    @classmethod
    def at_first(cls, array: ArraySettings) -> "Estimates":
        return cls(
            array, array.v_oc, noise_amps=FIRST_NOISE * array.i_sc, noise_volts=FIRST_NOISE * array.v_oc
        )

    def noise_share(self, sample: Sample) -> float:
        """The standard deviation of a reading's power, as a share of it."""
        if sample.amps <= 0 or sample.volts <= 0:
            return math.inf
        return math.hypot(self.noise_amps / sample.amps, self.noise_volts / sample.volts)


@dataclass(frozen=True)
class Peak:
    """What a search found."""

    best: Sample
    shaded: bool | None  # None: the samples cannot tell
    again_in_s: float | None = None  # when to look again, though nothing seems to change


class Search(Protocol):
    def is_due(self, here: Sample, alarmed: bool) -> bool:
        """Asked at each of the tracker's readings. `alarmed`: a detector fires."""
        return alarmed

    def forget(self) -> None:
        """The curve is new, or other parts of it are in reach, so earlier searches say nothing of it."""

    def confirm(self, here: Sample) -> Probes[bool]:
        """A detector has fired: is a search worth its cost?"""

    def run(self, here: Sample) -> Probes[Peak]:
        """Find the global peak in a bounded number of probes. `here` is the latest reading."""


class Detector(Protocol):
    """Watches the tracker for a sign of shade."""

    def fires(self, sample: Sample, centre_volts: float) -> bool:
        """`centre_volts` is where the tracker stands, without its dither."""

    def reset(self) -> None:
        """The change has been dealt with, so forget the samples so far."""


@dataclass(frozen=True)
class ScanReport:
    curve: Curve
    events: tuple[Event, ...] = ()  # findings raised or cleared by this scan
    again_in_s: float | None = None  # sooner than the interval, to confirm a finding
    floor_volts: float = 0.0  # track no lower than this, to spare a weak cell


class FindingSource(Protocol):
    """A part whose findings stay active until it clears them, through restarts too."""

    @property
    def findings(self) -> tuple[dict[str, Any], ...]:
        """The active ones, each with `kind` and `message`."""

    def save(self) -> dict[str, Any]:
        """What must outlive a restart, fit for JSON."""

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take up what `save` gave. `saved` also holds the other parts' keys, and may lack this one's."""


class Scan(FindingSource, Protocol):
    def floor_volts(self, v_oc: float) -> float:
        """The lowest voltage that spares a known weak cell, while Voc is as given. 0 if there is none."""

    def run(self, here: Sample) -> Probes[ScanReport]:
        """Look for faults. May be dropped at any probe, so change no state before the last."""

    def review(self, held_volts: float | None, curve: Curve, drift: float | None) -> Probes[ScanReport]:
        """Judge a sweep as if it were a scan, without leaving `held_volts`. `drift` is the sweep's."""


class Monitor(FindingSource, Protocol):
    """Watches for faults in the array, without steering it."""

    wants_open_circuit: bool  # true after `watch`: the tracker should pause for one reading of Voc

    def watch(self, sample: Sample, centre_volts: float | None) -> Event | None:
        """Sees every answered reading. `centre_volts` is None unless the tracker is on a peak."""


@dataclass(frozen=True)
class Parts:
    search: Search
    detectors: Sequence[Detector]
    scan: Scan
    monitors: Sequence[Monitor]

    @property
    def finding_sources(self) -> tuple[FindingSource, ...]:
        return self.scan, *self.monitors

    @property
    def findings(self) -> tuple[dict[str, Any], ...]:
        return tuple(finding for source in self.finding_sources for finding in source.findings)

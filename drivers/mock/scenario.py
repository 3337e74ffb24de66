"""Scenario files: irradiance, temperature, shadows, obstacles and faults over time."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from pvmodel.cell import BREAKDOWN_VOLTS
from pvmodel.diode import Floats
from pvmodel.errors import InputError
from pvmodel.files.toml import NotNegative, Positive, Table, load_toml, read_toml, validate

BUILT_IN = Path(__file__).parent / "scenarios"


def _as_pairs(given: Any) -> Any:
    return [[0.0, given]] if isinstance(given, int | float) and not isinstance(given, bool) else given


def _between(low: float, high: float) -> AfterValidator:
    def check(pairs: list[list[float]]) -> list[list[float]]:
        if not pairs or any(len(pair) != 2 for pair in pairs):
            raise ValueError("should be a number, or a list of [seconds, value] pairs")
        if any(later[0] < earlier[0] for earlier, later in pairwise(pairs)):
            raise ValueError("the seconds of its [seconds, value] pairs should rise")
        for _, value in pairs:
            if not low <= value <= high:
                raise ValueError(f"should be from {low:g} to {high:g}, not {value:g}")
        return pairs

    return AfterValidator(check)


# A number, or [seconds, value] pairs joined by straight lines and held beyond both ends.
Timeline = Annotated[list[list[float]], BeforeValidator(_as_pairs)]
Ordinal = Annotated[int, Field(ge=1)]
Place = Annotated[float, Field(ge=0, le=1)]  # a share of the string's length, from its negative end
Position = Annotated[Timeline, _between(-1000, 1000)]  # metres from the array's lower left corner
Size = Annotated[float, Field(gt=0, le=1000)]  # metres
Share = Annotated[float, Field(ge=0, le=1)]


def values_at(timeline: list[list[float]], times: Floats) -> Floats:
    return np.asarray(np.interp(times, *np.transpose(timeline)))


class Shadow(Table):
    """Places are shares of a string's length, so that one scenario suits any array."""

    light: Annotated[Timeline, _between(0, 1)]  # the share that gets through
    centre: Annotated[Timeline, _between(-10, 10)]
    width: Positive
    edge: NotNegative = 0.0
    strings: list[Ordinal] | None = None  # None: all


class Obstacle(Table):
    """The shadow of something solid: a rectangle, which may slant. It blocks only the beam."""

    x: Position  # of its centre
    y: Position = Field(default=[[0.0, 0.0]])
    width: Size
    height: Size | None = None  # None: it has no ends, like a pole's
    slant: Annotated[float, Field(ge=-85, le=85)] = 0.0  # degrees to the right of upright
    edge: Annotated[float, Field(ge=0, le=10)] = 0.05  # the width of its soft edge, in metres
    light: Share = 0.0  # of the beam, that gets through


class Tree(Table):
    """The shadow of a crown: round clumps, strewn over a rectangle, that sway in the wind."""

    x: Position
    y: Position
    width: Size
    height: Size
    clumps: Annotated[int, Field(ge=1, le=200)] = 12
    edge: Annotated[float, Field(ge=0, le=10)] = 0.05
    light: Share = 0.15  # of the beam, that gets through one clump
    sway: Annotated[float, Field(ge=0, le=10)] = 0.3  # metres each way, in the strongest gust
    seed: int = 0


class Fault(Table):
    start: NotNegative = 0.0
    end: Positive | None = None
    string: Ordinal = 1

    def active(self, t: float) -> bool:
        return self.start <= t and (self.end is None or t < self.end)


class WeakCell(Fault):
    group: Ordinal = 1
    light: Share = 1.0
    shunt_ohms: Positive | None = None
    breakdown_volts: Annotated[float, Field(le=-1)] = BREAKDOWN_VOLTS


class ShortedDiode(Fault):
    group: Ordinal = 1


class LineToGround(Fault):
    """A resistance from a place on a string to the grounded negative pole, which is at place 0."""

    place: Place
    ohms: Annotated[float, Field(ge=0, le=1e6)] = 0.1
    # The array's capacitance makes the current change exponentially, with this time constant in seconds.
    time_constant: Annotated[float, Field(ge=0, le=1)] = 0.002


class LineToLine(LineToGround):
    to_place: Place
    to_string: Ordinal | None = None  # None: the same string


class Scenario(Table):
    description: str = ""
    duration: Positive = 60.0
    irradiance: Annotated[Timeline, _between(0, 2000)] = Field(default=[[0.0, 1000.0]])
    temperature: Annotated[Timeline, _between(-70, 120)] = Field(default=[[0.0, 25.0]])
    diffuse: Annotated[Timeline, _between(0, 2000)] = Field(default=[[0.0, 130.0]])  # of the irradiance
    wind: Annotated[Timeline, _between(0, 1)] = Field(default=[[0.0, 1.0]])  # scales each tree's sway
    orientation: Literal["portrait", "landscape"] = "portrait"
    shadow: list[Shadow] = Field(default=[])
    obstacle: list[Obstacle] = Field(default=[])
    tree: list[Tree] = Field(default=[])
    cell_fault: list[WeakCell] = Field(default=[])
    shorted_diode: list[ShortedDiode] = Field(default=[])
    line_to_line: list[LineToLine] = Field(default=[])
    line_to_ground: list[LineToGround] = Field(default=[])


def built_in_scenarios() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load_scenario(name_or_path: str, directory: Path = Path()) -> Scenario:
    """A built-in scenario, or a file whose path counts from `directory`."""
    if name_or_path.lower() in built_in_scenarios():
        return load_toml(BUILT_IN / f"{name_or_path.lower()}.toml", Scenario)
    path = directory / name_or_path
    if not path.exists():
        names = ", ".join(built_in_scenarios())
        raise InputError(f"scenario {name_or_path!r} is neither a file nor one of: {names}")
    document = read_toml(path)
    if not document:
        raise InputError(f"{path}: the scenario is empty. For steady sun, name the built-in scenario clear")
    if "array" in document:
        raise InputError(f"{path}: these are settings, and not a scenario. Name settings with -c")
    return validate(document, Scenario, path)

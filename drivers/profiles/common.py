"""The parts of a profile that do not depend on the protocol."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from drivers.interface import Identity, Pacing, Ratings
from pvmodel.files.toml import NotNegative, Positive, Table

Quantity = Literal["volts", "amps", "watts"]
QUANTITIES: tuple[Quantity, ...] = ("volts", "amps", "watts")
Seconds = Annotated[float, Field(ge=0, le=30)]
# How far above a limit the instrument's own protection sits, so that the controller acts first.
Margin = Annotated[float, Field(ge=1, le=2)]


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"is not a regular expression: {error}") from None
    return pattern


Pattern = Annotated[str, AfterValidator(_compiles)]


def search(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.IGNORECASE)


class LinkTable(Table):
    baud: Annotated[int, Field(ge=50, le=4_000_000)] = 9600
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    timeout: Annotated[float, Field(ge=0.01, le=30)] = 1.5
    write_gap: Seconds = 0.0


class PacingTable(Table):
    period: Annotated[float, Field(ge=0.0005, le=60)]
    settle: Seconds
    max_slew: Positive | None = None


class Model(Table):
    """Groups in `match` that are named volts, amps or watts give that rating."""

    match: Pattern = ""
    volts: Positive | None = None
    amps: Positive | None = None
    watts: Positive | None = None


class Profile(Table):
    version: Literal[1] = 1
    name: str  # the file's, by default
    description: str = ""
    identity: Pattern = ""
    safe_state: str
    open_circuit: str
    reaches_open_circuit: bool = True
    min_volts: NotNegative = 0.0
    needs_ratings: list[Quantity] = Field(default=list(QUANTITIES))
    any_command_takes_remote: bool = False
    pacing: PacingTable
    models: list[Model] = Field(default=[])

    @property
    def may_source(self) -> bool:
        """Whether the instrument might be one that can drive current into the array."""
        return False

    def identify(self, name: str, reported: dict[str, float]) -> Identity:
        """Each rating is the lower of what the instrument reported and what the first model to fit says."""
        listed = self._listed_ratings(name) if search(self.identity, name) else {}
        ratings = {
            quantity: min(known)
            for quantity in QUANTITIES
            if (known := [source[quantity] for source in (reported, listed) if source.get(quantity, 0) > 0])
        }
        unknown = tuple(quantity for quantity in self.needs_ratings if quantity not in ratings)
        pacing = Pacing(self.pacing.period, self.pacing.settle, self.pacing.max_slew)
        return Identity(name, self.name, Ratings(**ratings), pacing, self.safe_state, unknown)

    def _listed_ratings(self, name: str) -> dict[str, float]:
        for model in self.models:
            if found := search(model.match, name):
                groups = {key: text for key, text in found.groupdict("").items() if text.isdecimal()}
                return {key: float(getattr(model, key) or groups.get(key, 0)) for key in QUANTITIES}
        return {}

"""The format of a SCPI profile."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.profiles.common import LinkTable, Margin, Pattern, Profile, Quantity
from pvmodel.files.toml import Table

VALUE, CHANNEL = "{value}", "{channel}"


def _one_line(command: str) -> str:
    # An empty line has frozen a load for good, and the replies to joined queries cannot be told apart.
    if not command.strip() or not command.isascii() or not command.isprintable() or ";" in command:
        raise ValueError(f"should be one command on one line, in ASCII, not {command!r}")
    if set("{}") & set(command.replace(VALUE, "").replace(CHANNEL, "")):
        raise ValueError(f"may hold only {VALUE} and {CHANNEL} in braces, not {command!r}")
    return command.strip()


def _is(*, query: bool = False, value: bool | None = False) -> AfterValidator:
    def check(command: str) -> str:
        if ("?" in command) != query:
            raise ValueError(f"{command!r} should be {'a query' if query else 'a setting, not a query'}")
        if value is not None and (VALUE in command) != value:
            raise ValueError(f"{command!r} should {'' if value else 'not '}hold {VALUE}")
        return command

    return AfterValidator(check)


Line = Annotated[str, AfterValidator(_one_line)]
Command = Annotated[Line, _is()]
Query = Annotated[Line, _is(query=True)]


class ScpiLinkTable(LinkTable):
    serial_ending: Literal["lf", "crlf"] = "lf"


class Commands(Table):
    on: Command
    off: Command
    level: Annotated[Line, _is(value=True)]
    remote: list[Command] = Field(default=[])
    local: list[Command] = Field(default=[])
    clear_trip: list[Command] = Field(default=[])


class Queries(Table):
    volts: Query
    amps: Query
    input: Query
    # The rest are done without if the instrument does not answer them.
    level: Query | None = None
    mode: Query | None = None
    error: Query | None = None
    done: Query | None = None
    status: Query | None = None


class Step(Table):
    """One setting. Its {value} is a limit with its margin, and `query` reads the setting back."""

    send: Annotated[Line, _is(value=None)]
    limit: Quantity | None = None
    margin: Margin = 1.1
    query: Query | None = None
    optional: bool = False

    @model_validator(mode="after")
    def _check_value(self) -> Self:
        if (VALUE in self.send) != (self.limit is not None):
            raise ValueError(f"limit and a {VALUE} in send go together")
        return self


class Trip(Table):
    bit: Annotated[int, Field(ge=0, le=31)]
    name: str


class ScpiProfile(Profile):
    kind: Literal["scpi"]
    channel: Annotated[int, Field(ge=1)] = 1
    voltage_mode: Pattern = "CV|VOLT"
    sinks_only: bool = False  # no instrument that fits `identity` can drive current
    level_selects_mode: bool = False
    any_status_is_a_trip: bool = False
    link: ScpiLinkTable = Field(default_factory=ScpiLinkTable)
    commands: Commands
    queries: Queries
    setup: Annotated[list[Step], Field(min_length=1)]
    trips: list[Trip] = Field(default=[])

    @property
    def may_source(self) -> bool:
        return not self.sinks_only

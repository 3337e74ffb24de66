"""One [[sensors]] table of the settings."""

from typing import Annotated, Literal

from pydantic import Field

from pvmodel.files.toml import Table

Quantity = Literal["irradiance", "temperature"]
Quantities = Annotated[list[Quantity], Field(min_length=1)]


class SensorSettings(Table):
    profile: str
    address: str | None = None  # on the mock, none reads its scene
    gives: Quantities | None = None

    # By default, the profile's.
    unit: Annotated[int, Field(ge=0, le=247)] | None = None
    baud: Annotated[int, Field(ge=50, le=4_000_000)] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    timeout: Annotated[float, Field(ge=0.01, le=2)] | None = None
    echo: bool | None = None

    irradiance_gain: Annotated[float, Field(ge=0.5, le=2)] = 1.0
    temperature_offset: Annotated[float, Field(ge=-20, le=20)] = 0.0  # K

"""The [driver] table of the settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.address import MODBUS_FORMS, SCPI_FORMS, Address, modbus_address, scpi_address
from pvmodel.files.toml import NotNegative, RelativePath, Table


class DriverSettings(Table):
    kind: Literal["mock", "scpi", "modbus"]

    address: str | None = None
    profile: str | None = None
    unit: Annotated[int, Field(ge=0, le=247)] | None = None
    baud: Annotated[int, Field(ge=50, le=4_000_000)] | None = None
    timeout: Annotated[float, Field(ge=0.01, le=30)] | None = None  # seconds to wait for one reply
    echo: bool | None = None  # the RS-485 adapter hands back each request

    # The mock. Noise and resolution are shares of the array's rated Voc and Isc.
    scenario: str | None = None
    curve: RelativePath | None = None
    irradiance: RelativePath | None = None
    irradiance_column: str | None = None
    noise: Annotated[float, Field(ge=0, le=0.1)] = 0.0005
    resolution: Annotated[float, Field(ge=0, le=0.1)] = 0.00005
    lag: NotNegative = 0.0
    timing: Literal["ideal", "quick", "bench", "sluggish", "averaging", "filtered", "converter"] = "ideal"
    min_volts: NotNegative = 0.0
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.kind != "mock":
            self.parsed_address()
        if self.kind == "modbus" and not self.profile:
            raise ValueError('profile is needed with kind = "modbus", as a device does not tell its map')
        if self.kind == "scpi" and self.echo:
            raise ValueError('echo is for an RS-485 adapter, with kind = "modbus"')
        if self.curve and (self.scenario or self.irradiance):
            raise ValueError("curve replaces the model, so leave out scenario and irradiance")
        return self

    def parsed_address(self) -> Address:
        parse, forms = (scpi_address, SCPI_FORMS) if self.kind == "scpi" else (modbus_address, MODBUS_FORMS)
        if not self.address:
            raise ValueError(f'address is needed with kind = "{self.kind}", like {forms}')
        return parse(self.address)

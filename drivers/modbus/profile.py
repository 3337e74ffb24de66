"""The format of a Modbus profile."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.profiles.common import LinkTable, Margin, Profile, Seconds
from pvmodel.files.toml import Positive, Table

WireAddress = Annotated[int, Field(ge=0, le=0xFFFF)]
Duty = Annotated[float, Field(ge=0, le=0.98)]
MOST_REGISTERS_IN_A_READ = 125
# The serial-line specification's silence between frames: 3.5 characters of 11 bits, and at least 1.75 ms.
SILENT_BITS, SHORTEST_SILENCE_S = 3.5 * 11, 0.00175


class ModbusLinkTable(LinkTable):
    timeout: Annotated[float, Field(ge=0.01, le=30)] = 1.0
    unit: Annotated[int, Field(ge=0, le=247)] = 1
    write_function: Literal[6, 16] = 6  # for a single register
    connection_per_request: bool = False  # on tcp://
    request_gap: Seconds = 0.0  # of quiet before every request
    echo: bool = False  # the adapter hands back each request

    @property
    def line(self) -> str:
        """Such as "9600 8N1"."""
        return f"{self.baud} 8{self.parity[0].upper()}{self.stop_bits}"

    @property
    def silent_interval_s(self) -> float:
        return max(SILENT_BITS / self.baud, SHORTEST_SILENCE_S)

    def overridden_by(self, settings: Table) -> Self:
        """With each key that the user's settings also give."""
        given = settings.model_dump(include=set(type(self).model_fields), exclude_none=True)
        return self.model_copy(update=given)


class Register(Table):
    """Its value is the raw number times `scale` and each register in `scale_by`, over `divisor`."""

    address: WireAddress
    type: Literal["u16", "i16", "u32", "i32", "f32", "fixed32", "text", "coil"] = "u16"
    table: Literal["holding", "input"] = "holding"
    length: Annotated[int, Field(ge=1, le=MOST_REGISTERS_IN_A_READ)] = 1  # of text
    word_order: Literal["big", "little"] = "big"
    scale: float = 1.0
    divisor: Positive = 1.0
    scale_by: list[str] = Field(default=[])
    write: Literal["never", "setup", "loop"] = "never"
    optional: bool = False
    all_ones_valid: bool = False

    @property
    def count(self) -> int:
        return self.length if self.type == "text" else 2 if self.type.endswith("32") else 1

    @property
    def space(self) -> str:
        return "coil" if self.type == "coil" else self.table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.address + self.count > 0x10000:
            raise ValueError("runs past the last address")
        if self.scale == 0:
            raise ValueError("scale should not be 0")
        if self.write != "never" and (self.table == "input" or self.type == "text" or self.optional):
            raise ValueError("an input register, a text or an optional register cannot be written")
        return self


class Forbidden(Table):
    first: WireAddress
    last: WireAddress | None = None
    coil: bool = False
    reason: str

    def covers(self, register: Register) -> bool:
        last = self.first if self.last is None else self.last
        overlaps = register.address <= last and self.first < register.address + register.count
        return overlaps and self.coil == (register.type == "coil")


class Step(Table):
    """Writes `value`, or a limit with its margin."""

    write: str
    value: float | None = None
    limit: Literal["volts", "amps", "watts", "output_volts", "output_amps"] | None = None
    margin: Margin = 1.1
    raw: bool = False  # `value` is in counts
    verify: bool = False  # read first, to spare a write, and read back
    only_in_voltage_mode: bool = False  # read the mode first, and never overwrite another

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.value is None) == (self.limit is None):
            raise ValueError("give either value or limit")
        return self


class Steps(Table):
    remote: list[Step] = Field(default=[])
    setup: list[Step] = Field(default=[])
    on: list[Step] = Field(default=[])
    after_level: list[Step] = Field(default=[])
    off: Annotated[list[Step], Field(min_length=1)]
    other_off: list[Step] = Field(default=[])  # a charger's, for when `off` has no effect
    local: list[Step] = Field(default=[])
    clear_trip: list[Step] = Field(default=[])


class Condition(Table):
    """About a register's value, after `mask`. With nothing else given, that it is not zero."""

    read: str
    raw: bool = False  # in counts
    mask: Annotated[int, Field(ge=1)] | None = None
    one_of: list[int] | None = None
    none_of: list[int] = Field(default=[0])
    name: str = ""

    def holds(self, value: float) -> bool:
        if self.mask:
            value = int(value) & self.mask
        return value not in self.none_of if self.one_of is None else value in self.one_of


class States(Table):
    # All of the conditions must hold.
    on: Annotated[list[Condition], Field(min_length=1)]
    safe: Annotated[list[Condition], Field(min_length=1)]
    voltage_mode: list[Condition] = Field(default=[])
    supported: list[Condition] = Field(default=[])
    # Any one is enough.
    curtailed: list[Condition] = Field(default=[])
    trips: list[Condition] = Field(default=[])


class ConverterTable(Table):
    control: Literal["voltage", "duty"] = "voltage"
    min_duty: Duty = 0.0
    max_duty: Duty = 0.9

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_duty >= self.max_duty:
            raise ValueError("min_duty should be below max_duty")
        return self


class RegisterMap(Table):
    registers: dict[str, Register] = Field(default={})
    together: list[list[str]] = Field(default=[])

    @property
    def scaling_registers(self) -> set[str]:
        return {name for register in self.registers.values() for name in register.scale_by}


class ModbusProfile(Profile, RegisterMap):
    kind: Literal["modbus"]
    maker: str
    anchor: str  # a register that never changes, by which the link is known to be in step
    link: ModbusLinkTable = Field(default_factory=ModbusLinkTable)
    never_write: list[Forbidden] = Field(default=[])
    steps: Steps
    states: States
    converter: ConverterTable | None = None

    @property
    def is_charger(self) -> bool:
        """Whether it has nothing to switch on, so that a set point takes over from its own tracker."""
        return not self.steps.on

    @property
    def level_register(self) -> str:
        return "duty" if self.converter and self.converter.control == "duty" else "setpoint"

    @property
    def measured_registers(self) -> list[str]:
        """Without an amps register, the current is watts over volts."""
        output = ["output_volts", "output_amps"] if self.converter else []
        return [
            "volts",
            "amps" if "amps" in self.registers or "watts" not in self.registers else "watts",
            *output,
        ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for problem in (*self._unknown_registers(), *self._unsafe_writes()):
            raise ValueError(problem)
        if self.converter and not self.steps.on:
            raise ValueError(
                "steps.on: a converter needs an enable register, written by steps.on and steps.off"
            )
        return self

    def _unknown_registers(self) -> Iterator[str]:
        needed = dict.fromkeys((*self.measured_registers, self.level_register), "it is needed")
        needed |= {
            name: f"registers.{key} is scaled by it"
            for key, r in self.registers.items()
            for name in r.scale_by
        }
        needed |= {step.write: f"steps.{key} writes it" for key, steps in self.steps for step in steps}
        needed |= {c.read: f"states.{key} reads it" for key, conditions in self.states for c in conditions}
        vital = {*self.measured_registers, *(c.read for c in (*self.states.on, *self.states.safe))}
        vital |= self.scaling_registers
        for name, why in needed.items():
            if not (register := self.registers.get(name)):
                yield f"registers.{name} is missing, and {why}"
            elif register.type == "text" or (register.optional and name in vital):
                yield f"registers.{name} cannot be text or optional, as {why}"
        if self.anchor not in self.registers:
            yield f"registers.{self.anchor} is missing, and anchor names it"
        if any(r.scale_by for key, r in self.registers.items() if key in self.scaling_registers):
            yield "a register that is named in a scale_by cannot have a scale_by of its own"

    def _unsafe_writes(self) -> Iterator[str]:
        for name, register in self.registers.items():
            for area in self.never_write:
                if register.write != "never" and area.covers(register):
                    yield f"registers.{name} is writable, but never_write forbids that: {area.reason}"
        in_loop = {self.level_register, *(step.write for step in self.steps.after_level)}
        for name in sorted(in_loop | {step.write for _, steps in self.steps for step in steps}):
            allowed = ("loop",) if name in in_loop else ("setup", "loop")
            if name in self.registers and self.registers[name].write not in allowed:
                yield f'registers.{name} is written, so it needs write = "{allowed[0]}". Never allow EEPROM'
        for key, steps in self.steps:
            if key != "setup" and any(step.limit for step in steps):
                yield f"steps.{key}: only steps.setup can write a limit"

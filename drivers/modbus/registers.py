"""A device's registers by name and in real units. Every write passes the profile's allow-list here."""

import math
import struct
from collections.abc import Iterable, Iterator

from drivers.instrument import BadReply
from drivers.interface import DriverError
from drivers.modbus.link import ModbusLink
from drivers.modbus.profile import MOST_REGISTERS_IN_A_READ, Condition, Register, RegisterMap

FORMATS = {"u16": ">H", "i16": ">h", "u32": ">I", "i32": ">i", "f32": ">f", "fixed32": ">I", "coil": ">H"}
# What devices send for "no value", besides all ones.
MARKERS = {"i16": (-0x8000, 0x7FFF), "i32": (-0x8000_0000, 0x7FFF_FFFF)}
RANGES = {"u16": (0, 0xFFFE), "i16": (-0x7FFF, 0x7FFE), "i32": (-0x7FFF_FFFF, 0x7FFF_FFFE), "coil": (0, 1)}
U32_RANGE = (0, 0xFFFF_FFFE)
FLOAT_MARKER = 1e30


class NoValue(BadReply):
    """The reply is good, but a register holds a marker in place of a value."""


class Registers:
    def __init__(self, link: ModbusLink, profile: RegisterMap) -> None:
        self._link = link
        self._map = profile.registers
        self._blocks: dict[str, tuple[str, ...]] = {name: (name,) for name in self._map}
        for names in profile.together:
            self._blocks |= {name: block for block in self._unbroken_runs(names) for name in block}
        self.scales: dict[str, float] = {}  # the values of the registers that others are scaled by

    def read(self, names: Iterable[str], words: dict[str, list[int]] | None = None) -> dict[str, float]:
        """In the order given, with one request for the registers that are read together.

        `words` holds what has been read already, and gains what is read now.
        """
        words = {} if words is None else words
        values = {}
        for name in names:
            if name not in words:
                words |= self.read_block(name)
            values[name] = self._number(name, words[name]) * self.step(name)
        return values

    def outcomes(self, conditions: list[Condition], values: dict[str, float]) -> Iterator[bool]:
        """Whether each condition holds, leaving out those whose register was not read."""
        for condition in conditions:
            if (value := values.get(condition.read)) is not None:
                yield condition.holds(round(value / self.step(condition.read)) if condition.raw else value)

    def read_text(self, name: str) -> str:
        if self._map[name].type != "text":
            return f"{name} {self.read([name])[name]:.10g}"
        text = _packed(self.read_block(name)[name]).partition(b"\0")[0].decode("latin-1")
        return "".join(letter for letter in text if letter.isascii() and letter.isprintable()).strip()

    def read_block(self, name: str) -> dict[str, list[int]]:
        """The raw words of this register, and of those that are read with it."""
        block = {member: self._map[member] for member in self._blocks[name]}
        first = next(iter(block.values()))
        words = self._link.read(first.space, first.address, sum(r.count for r in block.values()))
        return {member: words[r.address - first.address :][: r.count] for member, r in block.items()}

    def write(self, name: str, value: float) -> None:
        register = self._map[name]
        if register.write == "never" or not math.isfinite(value):
            raise DriverError(f"{value} may not be written to {name}")
        raw = self.nearest(name, value) / self.step(name)
        data = struct.pack(FORMATS[register.type], raw if register.type == "f32" else round(raw))
        words = list(struct.unpack(f">{register.count}H", data))
        self._link.write(register.space, register.address, _in_wire_order(register, words))

    def nearest(self, name: str, value: float) -> float:
        """The closest value that the register can hold."""
        kind, step = self._map[name].type, self.step(name)
        if kind == "f32":
            return min(max(value, -FLOAT_MARKER), FLOAT_MARKER)
        low, high = RANGES.get(kind, U32_RANGE)
        return min(max(round(value / step), low), high) * step

    def step(self, name: str) -> float:
        """What one raw count stands for."""
        register = self._map[name]
        scale = register.scale * math.prod(self.scales[other] for other in register.scale_by)
        return scale / register.divisor / (0x10000 if register.type == "fixed32" else 1)

    def resolution(self, name: str) -> float:
        return 0.0 if self._map[name].type == "f32" else abs(self.step(name))

    def _number(self, name: str, words: list[int]) -> float:
        register = self._map[name]
        raw: float = struct.unpack(FORMATS[register.type], _packed(_in_wire_order(register, words)))[0]
        all_ones = set(words) == {0xFFFF} and not register.all_ones_valid
        if all_ones or raw in MARKERS.get(register.type, ()) or not abs(raw) < FLOAT_MARKER:
            raise NoValue(f"the device has no value for {name}: it sends 0x{_packed(words).hex().upper()}")
        return raw

    def _unbroken_runs(self, names: list[str]) -> list[tuple[str, ...]]:
        """A read never spans a gap, where a device may have no register at all."""
        runs: list[list[str]] = []
        end, size = None, 0
        for name in sorted(set(names) & set(self._map), key=lambda name: self._map[name].address):
            register = self._map[name]
            if register.type == "coil" or register.optional:
                continue
            if end != (register.space, register.address) or size + register.count > MOST_REGISTERS_IN_A_READ:
                runs.append([])
                size = 0
            runs[-1].append(name)
            end, size = (register.space, register.address + register.count), size + register.count
        return [tuple(run) for run in runs]


def _packed(words: list[int]) -> bytes:
    return struct.pack(f">{len(words)}H", *words)


def _in_wire_order(register: Register, words: list[int]) -> list[int]:
    return words[::-1] if register.word_order == "little" else words

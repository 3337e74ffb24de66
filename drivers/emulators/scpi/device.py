"""The SCPI that every emulated load shares: headers in long or short form, and an error queue."""

import re
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle

from drivers.emulators.device import Device, Protection
from drivers.emulators.faults import Fault

UNDEFINED_HEADER, EXECUTION_ERROR, OUT_OF_RANGE = -113, -200, -222
ERROR_TEXT = {
    0: "No error",
    UNDEFINED_HEADER: "Undefined header",
    EXECUTION_ERROR: "Execution error",
    OUT_OF_RANGE: "Data out of range",
}
QUEUE_LENGTH = 20
WRONG_BAUD_NOISE = b"\xf8\x80\x00\xfe"


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class Header:
    """`spelling` is as in a manual: capitals are the short form, and brackets may be left out."""

    spelling: str
    get: Callable[[], object] | None = None
    set: Callable[[str], None] | None = None

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        words = re.sub(r"([A-Z]+)([a-z]+)", r"\1(?:\2)?", self.spelling.replace("*", r"\*"))
        return re.compile(":?" + words.replace("[", "(?:").replace("]", ")?"), re.IGNORECASE)


class ScpiDevice(Device):
    model: str
    identity: str  # with {model} and {serial}
    needs_remote = False
    unit_suffixes = False

    @abstractmethod
    def headers(self) -> list[Header]:
        """What this family knows, beyond *IDN? and the readings."""

    def power_on(self) -> None:
        super().power_on()
        self.errors: list[int] = []
        self.stored: dict[str, float] = {}
        self.unknown: list[str] = []  # headers, as received, that this unit's firmware lacks
        self._markers = cycle(["9.9E+37", "NaN", "65535"])

    @cached_property
    def _headers(self) -> list[Header]:
        return [
            Header("MEASure:VOLTage[:DC]", lambda: self._reading(0, "V")),
            Header("MEASure:CURRent[:DC]", lambda: self._reading(1, "A")),
            Header("*IDN", lambda: self.identity.format(model=self.model, serial=self.serial_number)),
            *self.headers(),
        ]

    def split_request(self, received: bytes, link: str) -> int:
        return received.find(b"\n") + 1

    def exchange(self, request: bytes, link: str) -> bytes:
        echo = request if Fault.ECHO in self.faults else b""
        if Fault.WRONG_BAUD in self.faults:
            return echo or WRONG_BAUD_NOISE
        return echo + super().exchange(request, link)

    def suffer(self, fault: Fault) -> None:
        super().suffer(fault)
        if fault is Fault.BATTERY_TEST:
            self.mode = "battery"

    def answer(self, request: bytes, link: str) -> bytes:
        line = request.decode("latin-1").strip()
        if not line or ";" in line:
            self.abuses.append(f"an empty or compound line: {line!r}")
        try:
            reply = self.execute(line)
        except ScpiError as error:
            self.errors = [*self.errors, error.code][:QUEUE_LENGTH]
            return b""
        return b"" if reply is None else f"{reply}\n".encode()

    def execute(self, line: str) -> object:
        name, _, argument = line.partition(" ")
        header = next((h for h in self._headers if h.pattern.fullmatch(name.removesuffix("?"))), None)
        if header is None or name in self.unknown:
            raise ScpiError(UNDEFINED_HEADER)
        if name.endswith("?") and header.get:
            return header.get()
        if name.endswith("?") or not header.set:
            raise ScpiError(UNDEFINED_HEADER)
        if self.needs_remote and not self.remote and not header.spelling.startswith("SYST"):
            raise ScpiError(EXECUTION_ERROR)
        header.set(argument.strip().upper())
        return None

    def number(self, argument: str, most: float = float("inf")) -> float:
        try:
            value = float(argument)
        except ValueError:
            raise ScpiError(UNDEFINED_HEADER) from None
        if not 0 <= value <= most:
            raise ScpiError(OUT_OF_RANGE)
        return value

    def choice(self, argument: str, choices: dict[str, str]) -> str:
        if argument not in choices:
            raise ScpiError(OUT_OF_RANGE)
        return choices[argument]

    def boolean(self, argument: str) -> bool:
        return self.choice(argument, {"1": "ON", "ON": "ON", "0": "OFF", "OFF": "OFF"}) == "ON"

    def next_error(self) -> str:
        code = self.errors.pop(0) if self.errors else 0
        return f'{code},"{ERROR_TEXT[code]}"'

    # Headers that several families have, under their own spellings.

    def input_header(self, spelling: str, off: str = "0", on: str = "1") -> Header:
        return Header(
            spelling, lambda: on if self.input_on else off, lambda text: self.switch(self.boolean(text))
        )

    def level_header(self, spelling: str) -> Header:
        def write(argument: str) -> None:
            self.set_level(self.number(argument, self.stored.get("range", self.rated_volts)))

        return Header(spelling, lambda: f"{self.level:.3f}", write)

    def mode_header(self, spelling: str, cv: str = "VOLTAGE", cc: str = "CURRENT") -> Header:
        def write(argument: str) -> None:
            self.select_mode(
                self.choice(argument, {"VOLT": "CV", "VOLTAGE": "CV", "CURR": "CC", "CURRENT": "CC"})
            )

        return Header(spelling, lambda: cv if self.mode == "CV" else cc, write)

    def select_mode(self, mode: str) -> None:
        self.mode = mode

    def remote_header(self, spelling: str, remote: bool) -> Header:
        return Header(spelling, set=lambda _: setattr(self, "remote", remote))

    def number_header(
        self, spelling: str, owner: Callable[[], object], attribute: str, most: float
    ) -> Header:
        def read() -> str:
            return f"{min(getattr(owner(), attribute), most):.3f}"

        return Header(spelling, read, lambda text: setattr(owner(), attribute, self.number(text, most)))

    def stored_header(self, spelling: str, key: str, most: float) -> Header:
        def write(argument: str) -> None:
            self.stored[key] = most if argument == "MAX" else self.number(argument, most)

        return Header(spelling, lambda: f"{self.stored.get(key, most):.3f}", write)

    def protection_headers(
        self, root: str, protection: Callable[[], Protection], most: float
    ) -> list[Header]:
        def enable(argument: str) -> None:
            protection().enabled = self.boolean(argument)

        return [
            self.number_header(f"{root}:PROTection[:LEVel]", protection, "level", most),
            self.number_header(f"{root}:PROTection:DELay", protection, "delay_s", 60),
            Header(f"{root}:PROTection:STATe", lambda: int(protection().enabled), enable),
        ]

    def clear_header(self, spelling: str) -> Header:
        return Header(spelling, set=lambda _: setattr(self, "tripped", None))

    def _reading(self, index: int, unit: str) -> str:
        value = self.sense()[index]
        if self.faults.strikes(Fault.MARKER):
            return next(self._markers)
        return f"{value:.4f}{unit}" if self.unit_suffixes else f"{value:.6f}"

"""One load of each SCPI family, with the quirks that owners and manuals report."""

import re
from collections.abc import Callable
from dataclasses import replace

from drivers.emulators.device import Protection
from drivers.emulators.scpi_device import (
    ERROR_TEXT,
    EXECUTION_ERROR,
    OUT_OF_RANGE,
    UNDEFINED_HEADER,
    Header,
    ScpiDevice,
    ScpiError,
)
from drivers.mock.timing import KINDS

ABOVE_VON = 1 << 14  # set in normal running, so a status other than zero is not a fault
SHUT_DOWN = 1 << 13


def _status_a(load: ScpiDevice) -> int:
    bits = {"over-current": 1 << 1, "over-power": 1 << 3, "over-voltage": 1 << 12}
    return ABOVE_VON | (SHUT_DOWN | bits[load.tripped] if load.tripped else 0)


class Rigol(ScpiDevice):
    """Leaves a stray byte after a current reading, and hangs for good on an empty line."""

    links = ("tcp", "serial", "vxi11")
    model, identity = "DL3031A", "RIGOL TECHNOLOGIES,{model},{serial},00.01.05.00.01"
    rated_volts, rated_amps, rated_watts = 150, 60, 350
    timing = replace(KINDS["averaging"], freeze_s=1.1)  # fitted to an owner's recordings of a DL3031

    def power_on(self) -> None:
        super().power_on()
        self.level, self.stored["range"] = 0.0, 15
        self._hung = False

    def headers(self) -> list[Header]:
        return [
            self.mode_header("[SOURce:]FUNCtion", cv="CV", cc="CC"),
            Header("[SOURce:]FUNCtion:MODE", lambda: "LIST", lambda _: None),
            self.level_header("[SOURce:]VOLTage[:LEVel][:IMMediate]"),
            self.stored_header("[SOURce:]VOLTage:RANGe", "range", 150),
            self.stored_header("[SOURce:]VOLTage:VLIMt", "vlim", 155),
            self.number_header("[SOURce:]VOLTage:ILIMt", lambda: self, "clamp_amps", 70),
            self.input_header("[SOURce:]INPut[:STATe]"),
            Header("SYSTem:ERRor", self.next_error),
            Header("STATus:QUEStionable:CONDition", lambda: _status_a(self)),
            Header("DEBug:KEY", set=lambda _: None),
            self.remote_header("SYSTem:KEY", False),
        ]

    def switch(self, on: bool) -> None:
        if on:  # it has no command to clear a trip
            self.tripped = None
        super().switch(on)

    def answer(self, request: bytes, link: str) -> bytes:
        if self._hung or (link == "serial" and not request.endswith(b"\r\n")):
            return b""
        self._hung, self.remote = not request.strip(), True
        reply = super().answer(request, link)
        return reply + b"0" if reply and re.search(rb"(?i)MEAS\w*:CURR", request) else reply


class Siglent(ScpiDevice):
    """Takes one client, garbles a burst of settings, clamps silently, and ends an error with two newlines."""

    links = ("tcp", "vxi11")
    single_client = True
    model, identity = "SDL1030X", "Siglent Technologies,{model},{serial},1.1.1.23R4"
    rated_volts, rated_amps, rated_watts = 150, 30, 300
    timing = replace(KINDS["bench"], delay_s=0.2)  # an owner timed the set point; the meter is a guess

    def power_on(self) -> None:
        super().power_on()
        self.over_amps.enabled = self.over_watts.enabled = False
        self.stored = {"vrange": 36, "irange": 5}
        self.errors = [UNDEFINED_HEADER]  # the queue outlives whoever connected before
        self._settings_in_a_row = 0

    def headers(self) -> list[Header]:
        def write_level(argument: str) -> None:
            self.set_level(min(self.number(argument), self.stored["vrange"]))

        return [
            self.mode_header("[SOURce:]FUNCtion"),
            Header("[SOURce:]VOLTage[:LEVel][:IMMediate]", lambda: f"{self.level:.3f}", write_level),
            self._range_header("[SOURce:]VOLTage:VRANGe", "vrange", 36, 150),
            self._range_header("[SOURce:]VOLTage:IRANGe", "irange", 5, 30),
            self.input_header("[SOURce:]INPut[:STATe]"),
            *self.protection_headers("[SOURce:]CURRent", lambda: self.over_amps, self.rated_amps),
            *self.protection_headers("[SOURce:]POWer", lambda: self.over_watts, self.rated_watts),
            Header("SYSTem:ERRor", self.next_error),
            Header("*OPC", lambda: 1),
        ]

    def execute(self, line: str) -> object:
        self._settings_in_a_row = 0 if "?" in line else self._settings_in_a_row + 1
        if self._settings_in_a_row > 2:
            self.abuses.append(f"a burst of settings, which garbled {line!r}")
            raise ScpiError(UNDEFINED_HEADER)
        return super().execute(line)

    def select_mode(self, mode: str) -> None:
        self.mode, self.input_on = mode, False

    def trip(self, reason: str) -> None:
        self.input_on = False  # and there is no query to say why

    def next_error(self) -> str:
        return f"{self.errors[0]},{ERROR_TEXT[self.errors.pop(0)]},\n" if self.errors else "+0, No error"

    def _range_header(self, spelling: str, key: str, low: float, high: float) -> Header:
        def write(argument: str) -> None:
            if not self.input_on:
                self.stored[key] = low if self.number(argument) <= low else high
                self.clamp_amps = self.stored["irange"]

        return Header(spelling, lambda: self.stored[key], write)


class Itech8500(ScpiDevice):
    """Refuses every setting in local mode, even input off. A trip latches."""

    links: tuple[str, ...] = ("serial", "tcp")
    needs_remote = True
    model, identity = "IT8512+", "ITECH Ltd, {model}, {serial}, 1.21-1.28"
    rated_volts, rated_amps, rated_watts = 120, 30, 300

    def headers(self) -> list[Header]:
        bits = {None: 0, "over-current": 1 << 1, "over-power": 1 << 3, "over-voltage": 1 << 13}
        return [
            *self._shared_headers(),
            self.mode_header("[SOURce:]FUNCtion", cv="VOLT", cc="CURR"),
            self.number_header("CURRent:PROTection", lambda: self.over_amps, "level", self.rated_amps),
            self.number_header("POWer:PROTection", lambda: self.over_watts, "level", self.rated_watts),
            Header("STATus:QUEStionable:CONDition", lambda: bits[self.tripped]),
        ]

    def _shared_headers(self) -> list[Header]:
        return [
            self.level_header("[SOURce:]VOLTage[:LEVel]"),
            self.stored_header("[SOURce:]VOLTage:RANGe", "range", self.rated_volts),
            self.input_header("[SOURce:]INPut[:STATe]"),
            self.remote_header("SYSTem:REMote", True),
            self.remote_header("SYSTem:RWLock", True),
            self.remote_header("SYSTem:LOCal", False),
            Header("SYSTem:ERRor", self.next_error),
            self.clear_header("[INPut:]PROTection:CLEar"),
        ]


class Itech8800(Itech8500):
    """As the IT8500+, and clearing a trip restores the input's earlier state."""

    links = ("tcp", "serial")
    model, identity = "IT8813", "ITECH Ltd., {model}, {serial}, 1.39-1.42"
    rated_volts, rated_amps, rated_watts = 120, 60, 750
    timing = KINDS["quick"]  # a guess: each query is said to take a new reading, within about 50 ms

    def power_on(self) -> None:
        super().power_on()
        self.over_amps.enabled = False
        self.errors = [EXECUTION_ERROR, UNDEFINED_HEADER]
        self._asked_on = False

    def headers(self) -> list[Header]:
        return [
            Header("[INPut:]PROTection:CLEar", set=self._clear),
            *self._shared_headers(),
            self.mode_header("[SOURce:]FUNCtion"),
            Header("[SOURce:]FUNCtion:MODE", lambda: "FIXED", lambda _: None),
            *self.protection_headers("CURRent", lambda: self.over_amps, self.rated_amps),
            self.number_header("POWer:PROTection[:LEVel]", lambda: self.over_watts, "level", 760),
            self.number_header("POWer:CONFig", lambda: self, "clamp_watts", 760),
            Header("STATus:QUEStionable:CONDition", lambda: _status_a(self)),
            Header("*OPC", lambda: 1),
        ]

    def switch(self, on: bool) -> None:
        self._asked_on = on
        super().switch(on)

    def _clear(self, _: str) -> None:
        self.tripped = None
        self.switch(self._asked_on)


class Keysight(ScpiDevice):
    """Has two inputs, of which the first is wired. Its lowest level is not zero, and a fetch hangs it."""

    links = ("tcp", "vxi11")
    model, identity = "EL34243A", "Keysight Technologies,{model},{serial},1.0.0"
    rated_volts, rated_amps, rated_watts = 150, 60, 300
    timing = KINDS["quick"]  # a guess

    def power_on(self) -> None:
        super().power_on()
        self.level, self.stored["range"] = 0.003, 15.3

    def headers(self) -> list[Header]:
        def write_level(argument: str) -> None:
            if (volts := self.number(argument, self.stored["range"])) < 0.02:
                raise ScpiError(OUT_OF_RANGE)
            self.set_level(volts)

        def write_state(argument: str) -> None:
            self.remote = self.choice(argument, {"REM": "remote", "LOC": "local"}) == "remote"

        return [
            self.mode_header("[SOURce:]FUNCtion", cv="VOLT", cc="CURR"),
            self.mode_header("[SOURce:]MODE", cv="VOLT", cc="CURR"),
            Header("[SOURce:]VOLTage[:LEVel]", lambda: f"{self.level:+.8E}", write_level),
            self.stored_header("[SOURce:]VOLTage:RANGe", "range", 153),
            self.input_header("INPut[:STATe]"),
            self.input_header("OUTPut[:STATe]"),
            Header("SYSTem:COMMunicate:RLSTate", set=write_state),
            Header("SYSTem:ERRor", self.next_error),
        ]

    def trip(self, reason: str) -> None:
        self.input_on = False

    def execute(self, line: str) -> object:
        if line.upper().lstrip(":").startswith("FETC"):
            self.abuses.append("a fetch with no trigger")
        if channel := re.search(r",?\s*\(@(\d+)\)$", line):
            if channel[1] != "1":
                raise ScpiError(OUT_OF_RANGE)
            line = line[: channel.start()]
        return super().execute(line)


class Chroma(ScpiDevice):
    """Has positive error codes, keeps its old level when one is out of range, and knows no CONF:REM."""

    links = ("tcp", "serial")
    model, identity = "63004-150-60", "Chroma,{model},{serial},2.01"
    rated_volts, rated_amps, rated_watts = 150, 60, 350
    _MOST_AMPS, _MOST_WATTS = 61.2, 360.5  # of its protections

    def power_on(self) -> None:
        super().power_on()
        self.over_amps.level, self.over_watts.level = self._MOST_AMPS, self._MOST_WATTS
        self.over_amps.enabled = self.over_watts.enabled = False
        self.meter_range = "Middle"

    def headers(self) -> list[Header]:
        # Only the code of an over-current has been seen on a real one.
        codes = {None: 0, "over-current": 32, "over-voltage": 4, "over-power": 256}
        ranges: dict[str, float] = {"L": 16, "M": 80, "H": self.rated_volts}

        def write_mode(argument: str) -> None:
            word = self.choice(
                argument, {mode + size: mode + size for mode in ("CV", "CC") for size in ranges}
            )
            self.mode, self.stored["range"] = word[:2], ranges[word[2]]

        def read_mode() -> str:
            return self.mode + {top: size for size, top in ranges.items()}.get(
                self.stored.get("range", 0), "H"
            )

        def write_meter_range(argument: str) -> None:
            self.meter_range = self.choice(
                argument, {size.upper(): size for size in ("Low", "Middle", "High")}
            )

        def clear_trip(_: str) -> None:
            self.tripped = None
            raise ScpiError(EXECUTION_ERROR)

        return [
            Header("CONFigure:VOLTage:RANGe", lambda: self.meter_range, write_meter_range),
            *self._protection_headers("CONFigure:OCP", lambda: self.over_amps, self._MOST_AMPS),
            *self._protection_headers("CONFigure:OPP", lambda: self.over_watts, self._MOST_WATTS),
            self.stored_header("CONFigure:VOLTage:ON", "von", self.rated_volts),
            Header("MODE", read_mode, write_mode),
            self.level_header("VOLTage:STATic:L1"),
            self.number_header("VOLTage:STATic:ILIMit", lambda: self, "clamp_amps", self.rated_amps),
            self.stored_header("CONFigure:VOLTage:OFF", "voff", self.rated_volts),
            self.input_header("LOAD[:STATe]", "OFF", "ON"),
            Header("LOAD:PROTection:CLEar", set=clear_trip),
            Header("LOAD:PROTection", lambda: codes[self.tripped]),
            Header("SYSTem:ERRor", self.next_error),
        ]

    def next_error(self) -> str:
        texts = {
            0: '0,"No Error"',
            OUT_OF_RANGE: '2,"Data Range Error"',
            EXECUTION_ERROR: '4,"Execution Error"',
        }
        return texts.get(self.errors.pop(0) if self.errors else 0, '3,"Command Error"')

    def _protection_headers(
        self, root: str, protection: Callable[[], Protection], most: float
    ) -> list[Header]:
        def enable(argument: str) -> None:
            protection().enabled = self.boolean(argument)

        return [
            Header(root, lambda: "ENABLE" if protection().enabled else "DISABLE", enable),
            self.number_header(f"{root}:POINt", protection, "level", most),
            self.number_header(f"{root}:DELay", protection, "delay_s", 20),
        ]


class Korad(ScpiDevice):
    """Uses unit suffixes, has no error queue, and selects the mode of whichever level is written."""

    links = ("serial", "tcp")
    unit_suffixes = True
    model, identity = "KEL103", "KORAD-{model} V3.30 SN:{serial}"
    rated_volts, rated_amps, rated_watts = 120, 30, 300
    timing = KINDS["sluggish"]  # a guess

    def power_on(self) -> None:
        super().power_on()
        self.stored = {"V": self.rated_volts, "A": self.rated_amps}

    def headers(self) -> list[Header]:
        def write_volts(argument: str) -> None:
            self.set_level(min(self._suffixed(argument, "V"), self.stored["V"]))
            self.mode = "CV"

        def write_mode(argument: str) -> None:
            self.mode = self.choice(argument, {"CV": "CV", "CC": "CC"})

        return [
            Header("FUNCtion", lambda: self.mode, write_mode),
            Header("VOLTage", lambda: f"{self.level:.4f}"[:6] + "V", write_volts),
            Header("CURRent", lambda: "0.0000A", lambda _: self.select_mode("CC")),
            self._ceiling_header("VOLTage:UPPer", "V", self.rated_volts),
            self._ceiling_header("CURRent:UPPer", "A", self.rated_amps),
            self.input_header("INPut", "OFF", "ON"),
        ]

    def trip(self, reason: str) -> None:
        self.input_on = False

    def _suffixed(self, argument: str, unit: str) -> float:
        if not argument.endswith(unit):
            raise ScpiError(UNDEFINED_HEADER)
        return self.number(argument[:-1])

    def _ceiling_header(self, spelling: str, unit: str, most: float) -> Header:
        def write(argument: str) -> None:
            self.stored[unit] = min(self._suffixed(argument, unit), most)

        return Header(spelling, lambda: f"{self.stored[unit]:.3f}{unit}", write)

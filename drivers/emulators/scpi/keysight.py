"""An emulated Keysight EL34243A."""

import re

from drivers.emulators.scpi.device import OUT_OF_RANGE, Header, ScpiDevice, ScpiError
from drivers.mock.timing import KINDS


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

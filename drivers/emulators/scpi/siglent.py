"""An emulated Siglent SDL1030X."""

from dataclasses import replace

from drivers.emulators.scpi.device import ERROR_TEXT, UNDEFINED_HEADER, Header, ScpiDevice, ScpiError
from drivers.mock.timing import KINDS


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

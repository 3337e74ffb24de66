"""An emulated ITECH IT8512+ and IT8813."""

from drivers.emulators.scpi.device import EXECUTION_ERROR, UNDEFINED_HEADER, Header, ScpiDevice
from drivers.emulators.scpi.status import questionable_status
from drivers.mock.timing import KINDS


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
            Header("STATus:QUEStionable:CONDition", lambda: questionable_status(self)),
            Header("*OPC", lambda: 1),
        ]

    def switch(self, on: bool) -> None:
        self._asked_on = on
        super().switch(on)

    def _clear(self, _: str) -> None:
        self.tripped = None
        self.switch(self._asked_on)

"""An emulated Rigol DL3031A."""

import re
from dataclasses import replace

from drivers.emulators.scpi.device import Header, ScpiDevice
from drivers.emulators.scpi.status import questionable_status
from drivers.mock.timing import KINDS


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
            Header("STATus:QUEStionable:CONDition", lambda: questionable_status(self)),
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

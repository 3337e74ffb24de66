"""An emulated Korad KEL103."""

from drivers.emulators.scpi.device import UNDEFINED_HEADER, Header, ScpiDevice, ScpiError
from drivers.mock.timing import KINDS

LOWEST_VOLTS = 0.1  # a lower level is clamped in silence


class Korad(ScpiDevice):
    """Uses unit suffixes, has no error queue, and selects the mode of whichever level is written."""

    links = ("serial", "tcp")
    unit_suffixes = True
    model, identity = "KEL103", "KORAD-{model} V3.30 SN:{serial}"
    rated_volts, rated_amps, rated_watts = 120, 30, 300
    timing = KINDS["sluggish"]  # a guess, near the 0.45 s that an owner allows for a reading

    def power_on(self) -> None:
        super().power_on()
        self.stored = {"V": self.rated_volts, "A": self.rated_amps}

    def headers(self) -> list[Header]:
        def write_volts(argument: str) -> None:
            self.set_level(min(max(self._suffixed(argument, "V"), LOWEST_VOLTS), self.stored["V"]))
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

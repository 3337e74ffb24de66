"""An emulated Chroma 63004-150-60."""

from collections.abc import Callable

from drivers.emulators.device import Protection
from drivers.emulators.scpi.device import EXECUTION_ERROR, OUT_OF_RANGE, Header, ScpiDevice, ScpiError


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
        self.stored = {"von": 0, "voff": 3}

    def operating_volts(self, t: float) -> float | None:
        """Below Von it draws nothing, and reports nothing."""
        is_below_von = self.load.source.open_circuit_volts(t) < self.stored["von"]
        return None if is_below_von else super().operating_volts(t)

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

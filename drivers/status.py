"""Turns an instrument's trips, mode and input state into faults. Each is confirmed before it is raised."""

from contextlib import suppress

from drivers.instrument import Instrument, ModeChanged
from drivers.interface import InstrumentFault, LinkError
from drivers.retry import Retry


class StatusChecks:
    def __init__(self, instrument: Instrument, retry: Retry) -> None:
        self._instrument, self._retry = instrument, retry

    def raise_for_mode(self) -> None:
        in_voltage_mode = self._instrument.in_voltage_mode
        if not self._retry(in_voltage_mode) and not self._retry.confirmed(in_voltage_mode):
            raise ModeChanged

    def raise_for_trips(self) -> None:
        if self._retry(self._instrument.trips) and (trips := self._retry.confirmed(self._instrument.trips)):
            raise InstrumentFault(f"the instrument tripped: {', '.join(trips)}")

    def found_off(self) -> InstrumentFault:
        """The fault for an input that should be on. Raises a better one if a trip explains it."""
        with suppress(LinkError):
            self.raise_for_trips()
        return InstrumentFault("the instrument's input was found off: someone switched it off, or it tripped")

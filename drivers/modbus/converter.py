"""What a boost converter adds to the safety rules: an output to guard, and perhaps a duty cycle to set."""

import time
from contextlib import suppress
from dataclasses import replace

from drivers.instrument import ABSURD_VOLTS_OR_AMPS, BadReply, Bound, Snapshot, bounds_of
from drivers.interface import Identity, InstrumentFault, LinkError, Ratings, Reading
from drivers.modbus.duty import DutyRegulator
from drivers.modbus.instrument import ModbusInstrument
from drivers.modbus.output_guard import LIT_VOLTS, OutputGuard
from drivers.modbus.profile import ConverterTable
from drivers.session import Session
from drivers.set_point import SetPoint

LITTLE_SHARE_OF_I_SC = 0.005


class ConverterSession(Session):
    instrument: ModbusInstrument
    _guard: OutputGuard
    _duty: DutyRegulator

    def __init__(
        self,
        instrument: ModbusInstrument,
        table: ConverterTable,
        output_limits: Ratings,
        v_oc: float,
        i_sc: float,
    ) -> None:
        super().__init__(instrument, v_oc, i_sc)
        self._table = table
        self._by_duty = table.control == "duty"
        self._set_point = SetPoint(instrument, v_oc, towards_open_circuit=-1 if self._by_duty else 1)
        self._output_limits = {"output_volts": output_limits.volts, "output_amps": output_limits.amps}

    def connect(self) -> Identity:
        identity = super().connect()
        watts = min(filter(None, (identity.ratings.watts, self._watts_the_output_takes())), default=None)
        return replace(
            identity,
            ratings=replace(identity.ratings, watts=watts),
            needs_limits=(*identity.needs_limits, *self._unknown_output_limits()),
        )

    def start(self, limits: Ratings) -> None:
        if unknown := self._unknown_output_limits():
            raise InstrumentFault(f"a converter runs only once [limits] states {' and '.join(unknown)}")
        volts, amps = (self._output_bounds()[name].limit for name in self._output_limits)
        self._guard = OutputGuard(volts, amps)
        self._duty = DutyRegulator(
            self._table.min_duty, self._table.max_duty, volts, LITTLE_SHARE_OF_I_SC * self._i_sc
        )
        super().start(limits)
        self.measure()

    def measure(self) -> Reading:
        seen = self._look()
        if not self._running:
            return Reading(seen.volts, seen.amps)
        if self._by_duty and self._set_point.held is not None:
            self._duty.observe(seen, self._set_point.held)
        if reason := self._guard.observe(seen, time.monotonic()):
            with suppress(LinkError):  # now, and not when the fault has worked its way up
                self._switch_off()
            raise InstrumentFault(reason)
        return Reading(seen.volts, seen.amps, seen.curtailed or self._guard.curtailing)

    def hold(self, volts: float | None) -> None:
        if not self._running:
            return
        volts = self._guard.allow(volts)
        if self._by_duty:
            self._set_level(round(self._duty.duty_for(volts), 5))
        else:
            super().hold(volts)

    def _watts_the_output_takes(self) -> float | None:
        """As a rating, it keeps searches out of a stretch that the guard could only back out of."""
        try:
            seen = self._retry(self._read)
        except BadReply:  # a dead sensor must not stand in the way of switching off
            return None
        bound = self._output_bounds().get("output_amps")
        is_battery_or_bus = seen.output_volts > max(seen.volts, 0) + LIT_VOLTS
        return round(bound.limit * seen.output_volts, 1) if bound and is_battery_or_bus else None

    def _read(self) -> Snapshot:
        seen = super()._read()
        if not max(abs(seen.output_volts), abs(seen.output_amps)) < ABSURD_VOLTS_OR_AMPS:
            raise BadReply(
                f"the converter reports an output of {seen.output_volts:g} V and {seen.output_amps:g} A"
            )
        return seen

    def _expected_volts(self) -> float | None:
        return None if self._by_duty else self._set_point.held

    def _open_circuit_level(self) -> float:
        return self._table.min_duty if self._by_duty else super()._open_circuit_level()

    def _bounds(self, limits: Ratings) -> dict[str, Bound]:
        return super()._bounds(limits) | self._output_bounds()

    def _output_bounds(self) -> dict[str, Bound]:
        reported = self.instrument.reported_ratings
        return bounds_of(self._output_limits, {name: reported.get(name) for name in self._output_limits})

    def _unknown_output_limits(self) -> list[str]:
        return [name for name in self._output_limits if name not in self._output_bounds()]

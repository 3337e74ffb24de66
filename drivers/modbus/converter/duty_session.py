"""A converter that takes a duty cycle in place of a voltage."""

import math
import time
from dataclasses import replace

from drivers.instrument import Snapshot
from drivers.interface import Ratings
from drivers.modbus.converter.duty import DutyRegulator
from drivers.modbus.converter.levels import LONGEST_LAG_S, Span
from drivers.modbus.converter.session import ConverterSession
from drivers.modbus.instrument import LIT_VOLTS, ModbusInstrument
from drivers.modbus.profile import ConverterTable
from drivers.set_point import SetPoint

DUTY_DECIMALS = 5
TRIAL_SHARE_OF_I_SC = 0.1  # the most that the trial duty can draw, with the smallest inductor
ANSWERED_SHARE = 0.9  # of the trial's current
LAG_MARGIN = 1.5
# Continuous conduction's duty for open circuit draws about this much through a usual inductor.
BOUNDARY_SHARE_OF_I_SC = 0.25


class DutySession(ConverterSession):
    def __init__(
        self,
        instrument: ModbusInstrument,
        table: ConverterTable,
        output_limits: Ratings,
        v_oc: float,
        i_sc: float,
    ) -> None:
        super().__init__(instrument, output_limits, v_oc, i_sc)
        self._min_duty = table.min_duty
        self._set_point = SetPoint(instrument, v_oc, towards_open_circuit=-1)
        self._regulator = DutyRegulator(table, self._slopes, v_oc, i_sc)
        self._knows_inductor = False

    def _move_to(self, volts: float) -> None:
        if math.isfinite(volts) and not self._knows_inductor and self._seen.volts > LIT_VOLTS:
            self._try_inductor(volts)
            volts = max(volts, self._floor_volts())
        if math.isinf(volts) or not self._knows_inductor:
            self._set_level(self._min_duty)
            return
        # A rising output raises the duty, which raises the output. The cap breaks that circle.
        most_volts = self._output_bounds()["output_volts"].limit
        seen = replace(self._seen, output_volts=min(self._seen.output_volts, most_volts))
        self._set_level(round(self._regulator.duty_for(volts, seen), DUTY_DECIMALS))

    def _try_inductor(self, volts: float) -> None:
        """Try a small duty, to see how much the inductor draws and how soon the readings answer."""
        rest = self._seen
        if (
            rest.output_volts <= rest.volts
        ):  # the array feeds it through the inductor already, as with a resistor
            self._regulator.inductor_ohms, self._knows_inductor = math.inf, True
            return
        amps = rest.amps + min(self._guard.spare_amps, TRIAL_SHARE_OF_I_SC * self._i_sc)
        duty = round(self._regulator.duty_for(min(volts, rest.volts), rest, amps), DUTY_DECIMALS)
        self._set_level(duty)
        gains = self._watch_trial(rest.amps)
        if (gain := gains[-1][1]) > self._little_amps:
            answered_s = next(seconds for seconds, amps in gains if amps >= ANSWERED_SHARE * gain)
            self._levels.lag_s = LAG_MARGIN * answered_s + self.instrument.profile.pacing.settle
        elif time.monotonic() - self._watch.first_seen_at > LONGEST_LAG_S / 2 and not self._is_limit_loose():
            return  # the readings may be frozen, and not the inductor large
        self._knows_inductor = True
        self._regulator.learn(self._seen, Span(duty, duty))

    def _watch_trial(self, rest_amps: float) -> list[tuple[float, float]]:
        """Seconds, and the amps gained by then. A meter that shows it at once has nothing more to show."""
        began_at = time.monotonic()
        gains = [(0.0, self._observe().amps - rest_amps)]
        while gains[0][1] <= self._little_amps and gains[-1][0] < LONGEST_LAG_S:
            time.sleep(self.instrument.profile.pacing.period)
            gain = self._observe().amps - rest_amps
            gains.append((time.monotonic() - began_at, gain))
        return gains

    def _is_limit_loose(self) -> bool:
        return self._guard.spare_amps > BOUNDARY_SHARE_OF_I_SC * self._i_sc

    def _learn(self, seen: Snapshot, levels: Span) -> None:
        """Fit the duty's model to a reading.

        No current at a duty calls for a far higher one, which only a reading that is new may do.
        """
        if self._knows_inductor and (self._is_drawing() or self._watch.is_new):
            self._regulator.learn(seen, levels)

    def _expected_volts(self) -> float | None:
        return None

    def _open_circuit_level(self) -> float:
        return self._min_duty

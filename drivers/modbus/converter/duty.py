"""Holds a boost converter's input voltage through its duty cycle.

With an input of V volts and I amps, and the losses as a drop in volts, the duty is the lesser of

    d = 1 - (V - drop) / Vout                  in continuous conduction, and
    sqrt(2 L f x d x I / V)                    where the inductor empties in every cycle, at low currents.

The drop and 2 L f are learnt. There is no integrator, which an old reading would wind up.
"""

import math

from drivers.instrument import Snapshot
from drivers.modbus.converter.levels import Span
from drivers.modbus.converter.slopes import LITTLE_SHARE_OF_I_SC, STEEPEST_SHARE, Slopes
from drivers.modbus.instrument import DARK_VOLTS
from drivers.modbus.profile import ConverterTable

LEAST_INDUCTOR_OHMS = 1.0  # 2 L f for 10 uH at 50 kHz. Assuming too little only draws less than was meant
MOST_DROP_SHARE = 0.15  # of the output's voltage
# The curve bends within about twice its steepest stretch, over which it has half of its present slope.
BEND_SHARE_OF_V_OC, SLOPE_SHARE = 2 * STEEPEST_SHARE, 0.5


class DutyRegulator:
    def __init__(self, table: ConverterTable, slopes: Slopes, v_oc: float, i_sc: float) -> None:
        self.inductor_ohms = LEAST_INDUCTOR_OHMS  # 2 L f
        self._drop_volts = 0.0
        self._table, self._slopes = table, slopes
        self._bend_volts = BEND_SHARE_OF_V_OC * v_oc
        self._least_amps = LITTLE_SHARE_OF_I_SC * i_sc / 2

    def duty_for(self, volts: float, seen: Snapshot, amps: float | None = None) -> float:
        """The duty for `volts`, where the array gives `amps`: by default, what the last reading suggests."""
        if amps is None:
            move_volts = min(max(seen.volts - volts, -self._bend_volts), self._bend_volts)
            amps = seen.amps + SLOPE_SHARE * self._slopes.array_siemens * move_volts
        amps = max(amps, seen.amps / 2, self._least_amps / 2)
        # A resistor's voltage follows the power: Vout x (Vout - Vrest) grows by the watts times its ohms.
        ohms = self._slopes.least_output_ohms
        half_volts = (seen.output_volts - ohms * seen.output_amps) / 2
        watts = max(seen.output_volts * seen.output_amps + volts * amps - seen.volts * seen.amps, 0.0)
        output_volts = half_volts + math.sqrt(half_volts**2 + ohms * watts)
        duty = self._duty(volts, amps, output_volts) if output_volts > DARK_VOLTS else 0.0
        return min(max(duty, self._table.min_duty), self._table.max_duty)

    def learn(self, seen: Snapshot, duties: Span) -> None:
        """Changes the model as little as will fit the reading to one of these duties."""
        if seen.curtailed or min(seen.volts, seen.output_volts) < DARK_VOLTS:
            return
        flows, amps = seen.amps > self._least_amps, max(seen.amps, self._least_amps)
        modelled = self._duty(seen.volts, amps, seen.output_volts)
        if modelled < duties.lowest and (flows or duties.lowest > self._table.min_duty):
            self._drop_volts = max(self._drop_volts, self._drop_for(duties.lowest, seen))
            self.inductor_ohms = max(self.inductor_ohms, self._inductor_ohms_for(duties.lowest, seen, amps))
        elif modelled > duties.highest > 0 and flows:
            if (drop_volts := self._drop_for(duties.highest, seen)) >= 0:
                self._drop_volts = drop_volts
            else:  # lower than continuous conduction could pull the array, even with no losses
                self.inductor_ohms = self._inductor_ohms_for(duties.highest, seen, amps)

    def _duty(self, volts: float, amps: float, output_volts: float) -> float:
        continuous = 1 - (volts - self._drop_volts) / output_volts
        if continuous <= 0 or volts <= 0:
            return continuous
        return min(continuous, math.sqrt(self.inductor_ohms * continuous * amps / volts))

    def _drop_for(self, duty: float, seen: Snapshot) -> float:
        return min(seen.volts - (1 - duty) * seen.output_volts, MOST_DROP_SHARE * seen.output_volts)

    def _inductor_ohms_for(self, duty: float, seen: Snapshot, amps: float) -> float:
        continuous = max(1 - (seen.volts - self._drop_volts) / seen.output_volts, duty)
        return duty**2 * seen.volts / (continuous * amps) if duty else 0.0

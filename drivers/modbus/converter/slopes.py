"""How steeply the array's current and the output's voltage answer a move, learnt from readings.

The numbers of one reading belong together however old it is, so none of this depends on timing.
"""

from drivers.instrument import Snapshot
from drivers.modbus.instrument import LIT_VOLTS

# No array gains its whole Isc in less than this share of its voltage. Most need twice as much.
STEEPEST_SHARE = 0.05
LITTLE_SHARE_OF_I_SC = 0.005  # a current that may be no more than noise

# The least moves that a slope is taken over: well clear of noise, and within reach under a tight limit.
ARRAY_MOVE_SHARE_OF_V_OC = 0.003
OUTPUT_MOVE_SHARE_OF_I_SC = 0.05
RESISTOR_MOVE_SHARE = 0.03  # of the output's voltage
OUTPUT_NOISE_SHARE = 0.002  # of the output's voltage, and of the array's Isc
SOFTEST_BATTERY_SHARE = 0.2  # until it is measured: how far a battery may rise at the array's full power


class Slopes:
    def __init__(self, v_oc: float, i_sc: float) -> None:
        self._v_oc, self._i_sc = v_oc, i_sc
        self._steepest_siemens = i_sc / (STEEPEST_SHARE * v_oc)
        self.array_siemens = self._steepest_siemens  # amps gained for each volt given up
        self.least_output_ohms = 0.0
        self._most_output_ohms: float | None = None
        self._may_be_a_resistor = False
        self._array_from: Snapshot | None = None
        self._output_from: Snapshot | None = None

    def observe(self, seen: Snapshot) -> None:
        self._may_be_a_resistor |= seen.output_volts < max(seen.volts, LIT_VOLTS)  # nothing else holds it up
        before = self._array_from = self._array_from or seen
        if abs(volts := before.volts - seen.volts) > ARRAY_MOVE_SHARE_OF_V_OC * self._v_oc:
            self.array_siemens = min(max((seen.amps - before.amps) / volts, 0.0), self._steepest_siemens)
            self._array_from = seen
        before = self._output_from = self._output_from or seen
        volts, amps = seen.output_volts - before.output_volts, seen.output_amps - before.output_amps
        if self._shows_output_slope(volts / max(seen.output_volts, LIT_VOLTS), amps / self._i_sc):
            ohms = max(volts / amps, 0.0)
            noise_volts = OUTPUT_NOISE_SHARE * (abs(seen.output_volts) + ohms * self._i_sc)
            uncertainty_ohms = noise_volts / abs(amps)
            self.least_output_ohms, self._most_output_ohms = (
                max(ohms - uncertainty_ohms, 0.0),
                ohms + uncertainty_ohms,
            )
            self._output_from = seen

    def most_output_ohms(self, seen: Snapshot) -> float:
        """The most that the output's volts may rise for each amp. Needs a reading in daylight."""
        if self._most_output_ohms:
            return self._most_output_ohms
        if self._may_be_a_resistor:
            return max(seen.volts, seen.output_volts) / max(
                seen.output_amps, LITTLE_SHARE_OF_I_SC * self._i_sc
            )
        return SOFTEST_BATTERY_SHARE * seen.output_volts**2 / (self._v_oc * self._i_sc)

    def _shows_output_slope(self, volts_share: float, amps_share: float) -> bool:
        """Whether the output has moved enough to take its slope.

        A resistor's slope shows in its voltage long before its current has moved much.
        """
        if self._may_be_a_resistor and not self._most_output_ohms and volts_share > RESISTOR_MOVE_SHARE:
            return amps_share > LITTLE_SHARE_OF_I_SC
        return abs(amps_share) > OUTPUT_MOVE_SHARE_OF_I_SC

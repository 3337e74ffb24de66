"""Keeps a converter's output within its limits: it curtails first, and trips if that does not do."""

import math

from drivers.instrument import Snapshot
from drivers.modbus.converter.slopes import LITTLE_SHARE_OF_I_SC, STEEPEST_SHARE, Slopes
from drivers.modbus.instrument import LIT_VOLTS

HELD_SHARE = 0.97  # of a limit
BRIGHTEST_SUNS = 1.3
BACK_OFF_GAIN = 3.0  # outruns rising irradiance, and still falls short of swinging to and fro
AT_LIMIT_SHARE = 0.03  # of the current that flows: with less than this to spare, the output is at its limit
# Near open circuit, the noise of a voltage reading is worth much current. So the last of the way is eased.
NOISE_SHARE_OF_V_OC, EASING = 0.002, 0.2

# An overshoot is a fault once it outlasts both:
GRACE_S = 2.0
GRACE_SAMPLES = 4
LOST_SHARE = 1.05  # of the voltage limit, with no current
COLLAPSED_SHARE = 0.5  # a boost converter's output is never below its input, less a diode's drop


class OutputGuard:
    """Curtails by a floor under the array's voltage.

    The floor lies one safe step from the latest reading, and never from the latest set point. So an old or
    frozen reading gives the same floor again, and cannot walk the output to a limit.
    """

    def __init__(self, most_volts: float, most_amps: float, slopes: Slopes, v_oc: float, i_sc: float) -> None:
        self.floor_volts = math.inf  # which is open circuit
        self.spare_amps = 0.0  # how much more the array may give
        self.at_limit = False
        self._most_volts, self._most_amps = most_volts, most_amps
        self._slopes = slopes
        self._v_oc, self._i_sc = v_oc, i_sc
        self._over_since = 0.0
        self._over_samples = 0

    def observe(self, seen: Snapshot, t: float) -> str | None:
        """Move the floor for this reading. Returns the reason, if the converter must be switched off."""
        is_over = seen.output_volts > self._most_volts or seen.output_amps > self._most_amps
        if not self._over_samples:
            self._over_since = t
        self._over_samples = self._over_samples + 1 if is_over else 0
        self.spare_amps = self._spare_amps(seen)
        noise_amps = NOISE_SHARE_OF_V_OC * self._v_oc * self._slopes.array_siemens
        floor_volts = math.inf if is_over else self._floor_volts(seen)
        if self.spare_amps < noise_amps and floor_volts < self.floor_volts < math.inf:
            floor_volts = self.floor_volts + EASING * (floor_volts - self.floor_volts)
        self.floor_volts = floor_volts
        self.at_limit = is_over or self.spare_amps < max(AT_LIMIT_SHARE * seen.amps, noise_amps)
        return self._reason_to_trip(seen, t)

    def _spare_amps(self, seen: Snapshot) -> float:
        if seen.volts < LIT_VOLTS:
            return math.inf
        by_amps = HELD_SHARE * self._most_amps - seen.output_amps
        by_volts = (HELD_SHARE * self._most_volts - seen.output_volts) / self._slopes.most_output_ohms(seen)
        amps = min(by_amps, by_volts)
        rise_volts = self._slopes.least_output_ohms * amps
        return (amps * (seen.output_volts + rise_volts) + rise_volts * seen.output_amps) / seen.volts

    def _floor_volts(self, seen: Snapshot) -> float:
        if seen.amps + self.spare_amps >= BRIGHTEST_SUNS * self._i_sc:  # no lower voltage can pass a limit
            return 0.0
        if seen.amps + self.spare_amps <= 0:
            return math.inf
        step_share = STEEPEST_SHARE * self.spare_amps / self._i_sc
        return seen.volts * (1 - step_share * (BACK_OFF_GAIN if step_share < 0 else 1))

    def _reason_to_trip(self, seen: Snapshot, t: float) -> str | None:
        output = f"the converter's output is at {seen.output_volts:.1f} V and {seen.output_amps:.2f} A"
        takes_nothing = seen.output_amps < LITTLE_SHARE_OF_I_SC * self._i_sc
        if seen.output_volts > LOST_SHARE * self._most_volts and takes_nothing:
            return f"{output}, over its limit of {self._most_volts:g} V. Has the output come loose?"
        if seen.volts > LIT_VOLTS and seen.output_volts < COLLAPSED_SHARE * seen.volts:
            return f"{output}, below the array's {seen.volts:.1f} V, so the output or its sensor is lost"
        if self._over_samples >= GRACE_SAMPLES and t - self._over_since > GRACE_S:
            return (
                f"{output}, and curtailing does not hold it under "
                f"{self._most_volts:g} V and {self._most_amps:g} A. "
                "An array above the output voltage conducts even when the converter is off: disconnect it"
            )
        return None

"""Where the voltage comes to rest for a given set point."""

import math

# As shares of the rated Voc. Instruments are seldom further off than the first two.
_FIRST_OFFSET, _FIRST_GAIN, _DRIFT = 0.01, 0.005, 1e-5
_MOST = 0.02  # of either, and of a miss. More is an instrument that does not follow
_MEMORY = 0.05  # the weight of the latest miss. More follows a changed instrument sooner, and noise too


class SetPointError:
    """An offset and a gain, learnt by a Kalman filter, and the two ends of the instrument's reach."""

    def __init__(self, v_oc: float) -> None:
        self._v_oc = v_oc
        self.forget()

    def forget(self) -> None:
        """Start afresh, since an instrument that was not following may have taught anything."""
        self.lowest_volts, self.highest_volts = -math.inf, math.inf
        self._offset_volts = self._gain_volts = 0.0  # at 0 V, and what is added at the rated Voc
        offset_volts, gain_volts = _FIRST_OFFSET * self._v_oc, _FIRST_GAIN * self._v_oc
        self._variances = (offset_volts**2, 0.0, gain_volts**2)  # of the offset, of both, and of the gain
        self._readings = 0
        self._miss_variance = 0.0  # what neither explains, such as coarse steps

    def offset_volts(self, setpoint: float) -> float:
        """How far the reading lies above this set point."""
        return self._offset_volts + self._gain_volts * setpoint / self._v_oc

    def setpoint_for(self, volts: float) -> float:
        """A late or frozen reading on the way down passes for an offset, and a lower set point draws more.

        So set points are lowered only as far as two readings agree.
        """
        offset_volts = self.offset_volts(volts)
        agreed_volts = (
            max(offset_volts - 2 * math.sqrt(self._miss_variance), 0.0) if self._readings > 1 else 0.0
        )
        return volts - min(offset_volts, agreed_volts)

    def expected_volts(self, setpoint: float | None) -> float:
        """Infinite for an open circuit that the instrument can reach."""
        volts = math.inf if setpoint is None else setpoint + self.offset_volts(setpoint)
        return min(max(volts, self.lowest_volts), self.highest_volts)

    def variance(self, setpoint: float) -> float:
        """Of `expected_volts`."""
        (offset, both, gain), place = self._variances, setpoint / self._v_oc
        return offset + place * (2 * both + place * gain) + self._miss_variance

    def widen_reach(self, volts: float, margin_volts: float) -> None:
        """Forget an end of the reach that this reading has passed."""
        if volts < self.lowest_volts - margin_volts:
            self.lowest_volts = -math.inf
        if volts > self.highest_volts + margin_volts:
            self.highest_volts = math.inf

    def add(self, setpoint: float, volts: float, noise_volts: float, followed: bool, at_rest: bool) -> None:
        """Take a settled reading.

        One that has not `followed` the move may be frozen, and must not shift the set points. One that was
        not seen to be `at_rest` may be late, and must not make lateness pass for coarse steps.
        """
        most_volts = _MOST * self._v_oc
        miss = volts - setpoint - self.offset_volts(setpoint)
        variance = self.variance(setpoint) + noise_volts**2
        # A miss of three sigmas or more is no noise, and the next one like it must not be a surprise.
        unexplained = (min(miss**2, most_volts**2) - 9 * variance) / 4 if at_rest else 0.0
        self._miss_variance = max(self._miss_variance * (1 - _MEMORY / 4), unexplained)
        self._miss_variance += _MEMORY * min(miss**2 / variance - 1, 0.0) * self._miss_variance / 4
        if not followed:
            return

        self._readings += 1
        (offset, both, gain), place = self._variances, setpoint / self._v_oc
        offset += (_DRIFT * self._v_oc) ** 2 + max(_MEMORY, 2 / self._readings) * self._miss_variance
        for_offset, for_gain = offset + place * both, both + place * gain
        variance = for_offset + place * for_gain + self._miss_variance + noise_volts**2
        self._offset_volts = min(
            max(self._offset_volts + for_offset / variance * miss, -most_volts), most_volts
        )
        self._gain_volts = min(max(self._gain_volts + for_gain / variance * miss, -most_volts), most_volts)
        self._variances = (
            offset - for_offset**2 / variance,
            both - for_offset * for_gain / variance,
            gain - for_gain**2 / variance,
        )

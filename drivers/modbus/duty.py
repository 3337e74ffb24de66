"""Holds a boost converter's input voltage through its duty cycle."""

from drivers.instrument import Snapshot

TRIM_GAIN = 0.5
MOST_TRIM = 0.15  # as a share of the output voltage


class DutyRegulator:
    """V = (1 - d) x Vout holds for a lossless converter. A trim, learnt from the readings, covers the losses."""

    def __init__(
        self, min_duty: float, max_duty: float, most_output_volts: float, little_amps: float
    ) -> None:
        self._min_duty, self._max_duty = min_duty, max_duty
        self._most_output_volts = most_output_volts
        self._little_amps = little_amps
        self._output_volts = self._trim_volts = 0.0
        self._aim: float | None = None  # the voltage that the next reading should show, if it can be reached

    def duty_for(self, volts: float | None) -> float:
        self._aim = None
        if volts is None or self._output_volts <= 0:
            return self._min_duty
        duty = 1 - (volts + self._trim_volts) / self._output_volts
        if self._min_duty <= duty <= self._max_duty:
            self._aim = volts
        return min(max(duty, self._min_duty), self._max_duty)

    def observe(self, seen: Snapshot) -> None:
        # A rising output raises the duty, which raises the output. The cap breaks that circle.
        self._output_volts = min(seen.output_volts, self._most_output_volts)
        aim, self._aim = self._aim, None
        if aim is None or seen.curtailed:
            return
        error, most = aim - seen.volts, MOST_TRIM * self._output_volts
        above_open_circuit = error > 0 and seen.amps < self._little_amps
        if not above_open_circuit and abs(error) < most:  # a larger error is a step that has yet to settle
            self._trim_volts = min(max(self._trim_volts + TRIM_GAIN * error, -most), most)

"""Holds a boost converter's input voltage through its duty cycle."""

from drivers.instrument import Snapshot

TRIM_GAIN = 0.5
MOST_TRIM = 0.15  # as a share of the output voltage


class DutyRegulator:
    """V = (1 - d) x Vout is for a lossless converter. A trim, learnt from readings, covers the losses."""

    def __init__(
        self, min_duty: float, max_duty: float, most_output_volts: float, little_amps: float
    ) -> None:
        self._min_duty, self._max_duty = min_duty, max_duty
        self._most_output_volts = most_output_volts
        self._little_amps = little_amps
        self._output_volts = self._trim_volts = 0.0

    def duty_for(self, volts: float | None) -> float:
        if volts is None or self._output_volts <= 0:
            return self._min_duty
        duty = 1 - (volts + self._trim_volts) / self._output_volts
        return min(max(duty, self._min_duty), self._max_duty)

    def observe(self, seen: Snapshot, duty: float) -> None:
        """The trim follows the formula's error at the duty in force, so a duty limit cannot wind it up."""
        # A rising output raises the duty, which raises the output. The cap breaks that circle.
        self._output_volts = min(seen.output_volts, self._most_output_volts)
        error = (1 - duty) * seen.output_volts - seen.volts
        above_open_circuit = error > self._trim_volts and seen.amps < self._little_amps
        unsettled = abs(error) > MOST_TRIM * self._output_volts
        if not (above_open_circuit or unsettled or seen.curtailed):
            self._trim_volts += TRIM_GAIN * (error - self._trim_volts)

"""How wrong an answer may be for each kind of work. Waiting for a better one costs the power not drawn."""

from typing import NamedTuple

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.response.progress import SIGMAS


class Tolerance(NamedTuple):
    at_best_power: float  # as a share of the reading
    at_no_power: float
    most_remaining: float  # of the move. Taking more out of a reading multiplies its noise

    def errors_allowed(
        self, origin: Sample, point: Sample, best_watts: float, estimates: Estimates
    ) -> tuple[float, float]:
        """In the volts and in the amps of `point`, which was reached from `origin`."""
        lost = min(max(1 - point.watts / best_watts, 0.0), 1.0) if best_watts > 0 else 0.0
        share = self.at_best_power + lost * (self.at_no_power - self.at_best_power)
        noise_volts = estimates.noise_volts
        # Where the curve is steep, the voltmeter's noise already puts a point well off it.
        slope = abs(origin.amps - point.amps) / max(abs(origin.volts - point.volts), SIGMAS * noise_volts)
        return (
            share * origin.volts / 2 + noise_volts,
            share * max(origin.amps, point.amps) + estimates.noise_amps + slope * noise_volts,
        )


# The tracker needs a true slope, which volts and amps read a moment apart give only near the end of a move.
FOR_TRACKING = Tolerance(0.003, 0.015, most_remaining=0.2)
FOR_SEARCHES = Tolerance(0.003, 0.015, most_remaining=0.55)  # they only rank voltages
FOR_SCANS = Tolerance(0.003, 0.012, most_remaining=0.4)  # they judge the curve's shape
FOR_SWEEPS = Tolerance(0.001, 0.001, most_remaining=0.05)  # they are measurements

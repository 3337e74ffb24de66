"""A diode boost converter's power stage, averaged over a switching cycle.

It has a capacitor on each side, losses in the inductor, diode and switch, and discontinuous conduction. Each
step is solved backwards in time, which is stable at any length.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

PRECISION_VOLTS = 1e-4


@dataclass(frozen=True)
class Drive:
    """What the converter's own controller does: a fixed duty, or a duty that holds the input's voltage."""

    most_duty: float = 0.0
    input_volts: float = math.inf  # it raises the duty, up to the most, to stay under this
    is_fixed: bool = True

    def draws_too_much(self, volts: float, duty: float) -> bool:
        """Whether the input must rise from `volts`, which it would take this duty to hold."""
        return duty > self.most_duty or (not self.is_fixed and volts < self.input_volts and duty > 0)


@dataclass
class BoostCircuit:
    henries: float = 47e-6
    hertz: float = 50e3
    input_farads: float = 470e-6
    output_farads: float = 2200e-6
    diode_volts: float = 0.7
    winding_ohms: float = 0.08
    switching_loss: float = 0.01  # as a share of the power
    # What the output feeds: a battery behind its resistance, or with no volts, a resistor.
    load_volts: float = 48.0
    load_ohms: float = 0.1

    input_volts: float = 0.0
    output_volts: float = 48.0

    @property
    def output_amps(self) -> float:
        return (self.output_volts - self.load_volts) / self.load_ohms

    def step(self, array_amps: Callable[[float], float], drive: Drive, seconds: float) -> None:
        def is_too_low(volts: float) -> bool:
            amps = array_amps(volts)
            return amps > 0 and drive.draws_too_much(volts, self._after(volts, amps, seconds)[0])

        volts = _crossing(is_too_low, near=self.input_volts)
        self.output_volts = self._after(volts, max(array_amps(volts), 0.0), seconds)[1]
        self.input_volts = volts

    def _after(self, volts: float, array_amps: float, seconds: float) -> tuple[float, float]:
        """The duty that takes the input to `volts` within `seconds`, and the output's volts by then."""
        inductor_amps = max(array_amps - self.input_farads * (volts - self.input_volts) / seconds, 0.0)
        switched_volts = volts - self.winding_ohms * inductor_amps
        watts = (1 - self.switching_loss) * max(switched_volts, 0.0) * inductor_amps
        # The diode's current, watts over its anode's volts, feeds the capacitor and the load: a quadratic.
        siemens = self.output_farads / seconds + 1 / self.load_ohms
        unfed_volts = (
            self.output_farads / seconds * self.output_volts + self.load_volts / self.load_ohms
        ) / siemens
        half_volts = (unfed_volts + self.diode_volts) / 2
        anode_volts = half_volts + math.sqrt(half_volts**2 + watts / siemens)
        duty = 1 - switched_volts / anode_volts
        if duty > 0 and switched_volts > 0:  # at a low current, the inductor empties in every cycle
            duty = min(duty, math.sqrt(2 * self.henries * self.hertz * inductor_amps * duty / switched_volts))
        return duty, anode_volts - self.diode_volts


def _crossing(is_too_low: Callable[[float], bool], near: float) -> float:
    """The voltage at which `is_too_low` stops holding. Quick if that is still `near`."""
    low = high = near
    reach = PRECISION_VOLTS
    if is_too_low(near):
        while is_too_low(high := near + reach):
            low, reach = high, 8 * reach
    else:
        while (low := max(near - reach, 0.0)) > 0 and not is_too_low(low):
            high, reach = low, 8 * reach
    while high - low > 1.5 * PRECISION_VOLTS:
        middle = (low + high) / 2
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return high

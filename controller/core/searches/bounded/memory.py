"""What earlier searches showed of the curve: its end at open circuit, and the peak of its other shape."""

import math

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.searches.bounded.shade import EVEN_VOLTS
from controller.core.short_circuit.voltage_drop import VOLTS_PER_LOG_LIGHT

VOC_KEEPS_S = 1200.0  # reading it again costs a whole probe's power
VOC_MARGIN = 1.03  # for cooling within that time
DIFFUSE_GAIN = 1.5  # the most that a cloud is taken to add to the diffuse light


class VocMemory:
    """Bounds the present Voc from its last reading, allowing for more irradiance since then."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._read_at, self._amps = math.nan, 0.0

    def is_stale(self, here: Sample) -> bool:
        estimates = self._estimates
        return here.t - estimates.v_oc_read_at > VOC_KEEPS_S or here.volts > estimates.v_oc

    def most_volts(self, here: Sample) -> float:
        estimates = self._estimates
        amps = max(here.amps, estimates.noise_amps)
        if self._read_at != estimates.v_oc_read_at:
            self._read_at, self._amps = estimates.v_oc_read_at, amps
        gained = VOLTS_PER_LOG_LIGHT * math.log(max(amps / self._amps, 1.0))
        return VOC_MARGIN * max(estimates.v_oc * (1 + gained), here.volts)


class ShapeMemory:
    """Remembers the peak that was left when the curve last changed between shaded and even.

    Under broken cloud a shadow comes and goes with the beam, and the peak flips between two voltages.
    The current at the upper one is set by the diffuse light, which a cloud changes little. So it can win
    only once the power has fallen to about what was last read there.
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._other: Sample | None = None

    def note_move(self, left: Sample, to_volts: float) -> None:
        """A search has left one peak for another that is not its neighbour."""
        if self._differ(left.volts, to_volts):
            self._other = left

    def note_reading(self, other: Sample) -> None:
        self._other = other

    def other_peak_volts(self, here: Sample) -> float | None:
        """The peak of the shape that the curve does not have now, if one is known and could win."""
        other = self._other
        if other is None or not self._differ(other.volts, here.volts):
            return None
        return other.volts if other.volts < here.volts or here.watts < DIFFUSE_GAIN * other.watts else None

    def _differ(self, volts: float, other_volts: float) -> bool:
        """Whether groups are bypassed at just one of them."""
        return min(volts, other_volts) < EVEN_VOLTS * self._estimates.v_oc < max(volts, other_volts)

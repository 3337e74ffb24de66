"""A curve made ready for judging: smoothed, scaled, and with its own flaws measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.diagnosis.curve.findings import CannotTell, amount, percent
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.key_points import open_circuit_volts, short_circuit_amps
from pvmodel.scatter import Noise, averaged, estimate_noise, plausible, resolution, without_spikes

# No instrument or array is truer to its law than this share of full scale, however smooth its curve.
_LEAST_NOISE = 0.0004
_MOST_AVERAGED = 8  # beyond this, averaging noisy points biases them as much as it smooths them
_UNSTEADY = 0.015  # of the current. Less would refuse more sweeps, and more would pass a cloud as a step
# A rise counts beyond this many standard deviations of current, between points clearly apart in voltage.
_RISE_SIGMAS, _APART, _APART_SIGMAS = 2.5, 0.01, 6.0
_V_OC_SIGMAS = 3.0  # points further beyond Voc are dropped
_MOST_NEGATIVE = 0.005  # of the highest voltage: so are points further below 0 V
BELOW_THE_KNEE = 0.65  # of Voc: a sweep must reach down to this to show its knee and the plateau beside it
_NO_CURRENT = 0.01  # of the highest: a meter's offset can reach this
_END_OF_REACH = 0.01  # of Voc: readings at a load's lowest voltage scatter this far
_WIDEST_LAST_STEP = 0.06  # of Voc: a wider gap could hide a real step


@dataclass(frozen=True, eq=False)
class Trace:
    """`v` and `i` are shares of the highest voltage and current, in order of rising voltage."""

    v: Floats
    i: Floats
    noise_v: Floats  # standard deviation of each point, as a share
    noise_i: Floats
    top_volts: float
    top_amps: float
    v_oc: float | None
    i_sc: float | None
    count_v: float  # the readings' resolution, as a share; 0 if too fine to show
    count_i: float
    known_change: float  # of the irradiance during the sweep, as a share, from outside the curve

    @classmethod
    def of(cls, curve: Curve, noise: Noise | None = None, known_change: float = 0.0) -> "Trace | None":
        """Smooth and scale a curve. None if it generates nowhere. Without `noise`, that is estimated."""
        curve = plausible(curve)
        if len(curve) < 3:
            return None
        count_volts, count_amps = resolution(curve.volts), resolution(curve.amps)
        swept = noise is None
        if noise is None:
            noise = estimate_noise(curve)
            curve = without_spikes(curve, noise)
        if curve.amps.max() <= 0 or curve.volts[-1] <= 0:
            return None
        v_oc, i_sc = open_circuit_volts(curve, noise), short_circuit_amps(curve)
        last_volts = np.inf if v_oc is None else v_oc + _V_OC_SIGMAS * noise.volts
        inside = (curve.volts >= -_MOST_NEGATIVE * curve.volts[-1]) & (curve.volts <= last_volts)
        if np.count_nonzero(inside) < 3:
            return None
        curve = Curve(curve.volts[inside], curve.amps[inside])
        smooth, counts = averaged(_ending_at_open_circuit(curve) if swept else curve, noise)
        top_volts, top_amps = float(smooth.volts[-1]), float(smooth.amps.max())
        if len(smooth) < 3 or top_volts <= 0 or top_amps <= 0 or np.ptp(smooth.volts) <= 0:
            return None
        smoothing = np.sqrt(np.minimum(counts, _MOST_AVERAGED))
        return cls(
            smooth.volts / top_volts,
            smooth.amps / top_amps,
            np.maximum(noise.volts / top_volts / smoothing, _LEAST_NOISE),
            np.maximum(noise.amps / top_amps / smoothing, _LEAST_NOISE),
            top_volts,
            top_amps,
            v_oc,
            i_sc,
            count_volts / top_volts,
            count_amps / top_amps,
            known_change,
        )

    def slopes(self, at: Floats, span: float) -> Floats:
        """How fast the current falls at these voltages, measured across `span` of the voltage."""
        low, high = np.maximum(at - span / 2, self.v[0]), np.minimum(at + span / 2, self.v[-1])
        return np.asarray((np.interp(low, self.v, self.i) - np.interp(high, self.v, self.i)) / (high - low))

    @cached_property
    def noise(self) -> float:
        """The typical noise on the current, as a share."""
        return float(np.median(self.noise_i))

    @cached_property
    def _rise(self) -> float:
        """The most that current climbs with voltage, beyond noise. In steady light it never does."""
        margin = _RISE_SIGMAS * self.noise_i
        lowest = np.minimum.accumulate(self.i + margin)
        behind = np.searchsorted(self.v, self.v - _APART - _APART_SIGMAS * self.noise_v) - 1
        return float(np.max(self.i - margin - lowest[behind], where=behind >= 0, initial=0.0))

    @property
    def irradiance_change(self) -> float:
        """The least share by which it moved during the sweep."""
        return max(self._rise, self.known_change)

    def unsteady(self) -> CannotTell | None:
        if self.irradiance_change < _UNSTEADY:
            return None
        if self.known_change > self._rise:
            return CannotTell(f"the light changed by {percent(self.known_change)} during the sweep")
        return CannotTell(f"the light changed during the sweep: the current rose by {percent(self._rise)}")

    def noisier_than(self, share: float) -> CannotTell | None:
        if self.noise <= share:
            return None
        return CannotTell(f"noise or changing light scatters the current by {100 * self.noise:.1f} %")

    def missed_open_circuit(self) -> CannotTell | None:
        if self.v_oc is not None:
            return None
        return CannotTell(f"the sweep stopped at {self.volts(1.0)}, short of open circuit")

    def missed_peak(self) -> CannotTell | None:
        """Say so if the sweep ended while power still rose. Its current is then no gauge of irradiance."""
        if self.v[(self.v * self.i).argmax()] - self.v[0] > _END_OF_REACH:
            return None
        return self.missed_below(0.0)

    def missed_below(self, share: float) -> CannotTell | None:
        if self.v[0] <= share:
            return None
        return CannotTell(f"the sweep went no lower than {self.volts(self.v[0])}")

    def gap(self, wider_than: float, deeper_than: float) -> CannotTell | None:
        """Name the widest such stretch with no points. If the current does not fall, nothing is hidden."""
        widths = np.where(-np.diff(self.i) > deeper_than, np.diff(self.v), 0.0)
        widest = int(widths.argmax())
        if widths[widest] <= wider_than:
            return None
        low, high = self.volts(self.v[widest]), self.volts(self.v[widest + 1])
        return CannotTell(f"the sweep has no points between {low} and {high}")

    def volts(self, share: float) -> str:
        return amount(share * self.top_volts, "V")

    def amps(self, share: float) -> str:
        return amount(share * self.top_amps, "A")


def _ending_at_open_circuit(curve: Curve) -> Curve:
    """Bring the end of a sweep back to where its current ran out.

    A tracer that cannot drive current reports none at any voltage past Voc. Its last step, which overshoots,
    would then pass for a plateau.
    """
    live = np.flatnonzero(curve.amps > _NO_CURRENT * curve.amps.max())
    if len(live) < 2 or live[-1] == len(curve) - 1:
        return curve
    volts, amps = curve.volts[: live[-1] + 2].copy(), curve.amps[: live[-1] + 2]
    fall, last_step = amps[-3] - amps[-2], volts[-1] - volts[-2]
    if fall > 0 and last_step < _WIDEST_LAST_STEP * volts[-1]:
        volts[-1] = volts[-2] + min(last_step, (volts[-2] - volts[-3]) * (amps[-2] - amps[-1]) / fall)
    return Curve(volts, amps)

"""The samples of one scan, corrected to one irradiance.

A look reads the operating point again. That costs nothing, and shows how the light has moved in the meantime.
"""

from collections.abc import Iterable

import numpy as np
import numpy.ma  # numpy would load it in the middle of the first scan, and hold up that step

from controller.core.messages import Sample
from controller.core.parts import Estimates, Probes
from controller.diagnosis.curve.work import Result, Work
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.scatter import Noise

# The most that the light may move: between two looks at the operating point, and in the whole scan.
_MOST_JUMP, _MOST_DRIFT = 0.012, 0.05
# Probes between two looks. More saves trips back to the peak, and corrects the drift less well.
_BATCH, _SLOW_BATCH = 4, 8
_SLOW = 1.5  # periods for each reading
_SIGMAS = 4.5
_SETTLED, _SETTLED_SIGMAS, _MOST_TRIES = 0.005, 4.0, 3  # a look is read again until its voltage is this near
_UNCORRECTED = 0.3  # of the largest change between two looks: what interpolation may miss
_WHOLE_VOLTS, _WHOLE_AMPS = 0.25, 0.05  # a whole curve reaches down to these shares of its highest
# A typical array's diode law, as shares of Voc and Isc. Good enough to correct a few percent of drift.
_THERMAL, _SERIES = 0.045, 0.06


class UnsteadyError(Exception):
    """The light, or the instrument, would not hold still for a scan."""


class ScanSurvey:
    def __init__(self, estimates: Estimates, home_volts: float) -> None:
        """Scan around `home_volts`. It should be a peak, where the power follows only the irradiance."""
        self.home_volts = home_volts
        self.asked: list[float] = []
        self.worth_repeating = False  # should it be cut short
        self._estimates = estimates
        self._looks: list[Sample] = []
        self._probes: list[Sample] = []

    def look(self) -> Probes[None]:
        """Read the operating point. Raises UnsteadyError if the light has moved too far."""
        for _ in range(_MOST_TRIES):
            sample = yield self.home_volts
            settled_volts = self._looks[0].volts if self._looks else self.home_volts
            tolerance_volts = _SETTLED * settled_volts + _SETTLED_SIGMAS * self._estimates.noise_volts
            if abs(sample.volts - settled_volts) < tolerance_volts:
                break
        if sample.curtailed or sample.amps <= 0 or sample.volts <= 0:
            raise UnsteadyError
        if self._looks:
            noise, levels = _SIGMAS * self._look_noise, _irradiance([*self._looks, sample])
            if abs(levels[-1] - levels[-2]) > _MOST_JUMP + noise or np.ptp(levels) > _MOST_DRIFT + noise:
                raise UnsteadyError
        self._looks.append(sample)

    def probe(self, voltages: Iterable[float | None]) -> Probes[list[Sample]]:
        """Probe each voltage, where None is open circuit. Returns the readings, uncorrected."""
        samples: list[Sample] = []
        unwatched = 0
        for volts in voltages:
            sample = yield volts
            if sample.curtailed:
                raise UnsteadyError
            self.asked += [] if volts is None else [volts]
            samples.append(sample)
            unwatched += 1
            if self._drifting or unwatched >= self.batch:
                yield from self._keep_if_steady(samples[-unwatched:])
                unwatched = 0
        if unwatched:
            yield from self._keep_if_steady(samples[-unwatched:])
        return samples

    def meanwhile(self, work: Work[Result]) -> Probes[Result]:
        """Run a computation, one piece for each reading of the operating point."""
        while True:
            try:
                next(work)
            except StopIteration as done:
                result: Result = done.value
                return result
            yield from self.look()

    @property
    def periods(self) -> float:
        """How long the scan has taken."""
        return (self._looks[-1].t - self._looks[0].t) / self._estimates.period_s

    @property
    def slowness(self) -> float:
        """Periods for each reading. A slew limit or a lagging instrument makes it more than 1."""
        return self.periods / (len(self._looks) + len(self._probes))

    @property
    def batch(self) -> int:
        """How many probes to take between two looks: more, if the way there and back is slow."""
        return _SLOW_BATCH if self.slowness > _SLOW else _BATCH

    @property
    def periods_lost(self) -> float:
        best = max((sample.watts for sample in (*self._looks, *self._probes)), default=1.0)
        return sum(1 - sample.watts / best for sample in self._probes)

    @property
    def noise(self) -> Noise:
        """The noise of one point of the curve, with what the correction for drift may have missed."""
        estimates = self._estimates
        if not self._drifting:
            return Noise(estimates.noise_volts, estimates.noise_amps)
        missed = self._look_noise + _UNCORRECTED * float(np.abs(np.diff(_irradiance(self._looks))).max())
        return Noise(
            estimates.noise_volts, float(np.hypot(estimates.noise_amps, missed * self._looks[0].amps))
        )

    def curve(self) -> Curve:
        """The corrected curve, of the probes that had steady light before and after them."""
        if not self._looks:
            return Curve.from_points([], [], partial=True)
        t, volts, amps = np.array([(s.t, s.volts, s.amps) for s in (*self._probes, *self._looks)]).T
        if self._drifting:
            irradiance = np.interp(t, [look.t for look in self._looks], _irradiance(self._looks))
            volts = volts - volts.max() * (_THERMAL - _SERIES * amps / amps.max()) * np.log(irradiance)
            amps = amps / irradiance
        count = len(self._probes)
        volts, amps = (np.append(axis[:count], axis[count:].mean()) for axis in (volts, amps))
        whole = volts.min() < _WHOLE_VOLTS * volts.max() and amps.min() < _WHOLE_AMPS * amps.max()
        return Curve.from_points(volts, amps, partial=not whole)

    def _keep_if_steady(self, samples: list[Sample]) -> Probes[None]:
        yield from self.look()
        self._probes += samples

    @property
    def _look_noise(self) -> float:
        first, estimates = self._looks[0], self._estimates
        return float(np.hypot(estimates.noise_amps / first.amps, estimates.noise_volts / first.volts))

    @property
    def _drifting(self) -> bool:
        return bool(np.ptp(_irradiance(self._looks)) > (_SIGMAS + 1) * self._look_noise)


def _irradiance(looks: list[Sample]) -> Floats:
    """At each look, as a share of that at the first."""
    return np.array([look.watts / looks[0].watts for look in looks])

"""The samples of one scan, brought to one level of light.

Reading the operating point again costs nothing, and shows how the light has moved in the meantime.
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
_BATCH, _SLOW_BATCH = 4, 8
_SIGMAS = 4.5
_SETTLED = 0.005  # of the voltage
# A typical array's diode law, as shares of Voc and Isc. Good enough to correct a few percent of drift.
_THERMAL, _SERIES = 0.045, 0.06


class UnsteadyError(Exception):
    """The light, or the instrument, would not hold still for a scan."""


class Survey:
    def __init__(self, estimates: Estimates, home_volts: float) -> None:
        """`home_volts` should be a peak, where the power follows the light and little else."""
        self.home_volts = home_volts
        self.asked: list[float] = []
        self.worth_repeating = False  # should it be cut short
        self._estimates = estimates
        self._looks: list[Sample] = []
        self._probes: list[Sample] = []

    def look(self) -> Probes[None]:
        """Read the operating point. Raises UnsteadyError if the light has moved too far."""
        for _ in range(3):
            sample = yield self.home_volts
            settled_volts = self._looks[0].volts if self._looks else self.home_volts
            if abs(sample.volts - settled_volts) < _SETTLED * settled_volts + 4 * self._estimates.noise_volts:
                break
        if sample.curtailed or sample.amps <= 0 or sample.volts <= 0:
            raise UnsteadyError
        if self._looks:
            noise, light = _SIGMAS * self._look_noise, self._light([*self._looks, sample])
            if abs(light[-1] - light[-2]) > _MOST_JUMP + noise or np.ptp(light) > _MOST_DRIFT + noise:
                raise UnsteadyError
        self._looks.append(sample)

    def probe(self, voltages: Iterable[float | None]) -> Probes[list[Sample]]:
        """Returns the readings as they were taken. None is open circuit."""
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
                yield from self._vouch_for(samples[-unwatched:])
                unwatched = 0
        if unwatched:
            yield from self._vouch_for(samples[-unwatched:])
        return samples

    def meanwhile(self, work: Work[Result]) -> Probes[Result]:
        """Do some sums, a piece at each look."""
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
        return _SLOW_BATCH if self.slowness > 1.5 else _BATCH

    @property
    def periods_lost(self) -> float:
        best = max((sample.watts for sample in (*self._looks, *self._probes)), default=1.0)
        return sum(1 - sample.watts / best for sample in self._probes)

    @property
    def noise(self) -> Noise:
        """Of one point of the curve, with what the correction for drift may have missed."""
        estimates = self._estimates
        if not self._drifting:
            return Noise(estimates.noise_volts, estimates.noise_amps)
        missed = self._look_noise + 0.3 * float(np.abs(np.diff(self._light(self._looks))).max())
        return Noise(
            estimates.noise_volts, float(np.hypot(estimates.noise_amps, missed * self._looks[0].amps))
        )

    def curve(self) -> Curve:
        """Only points with a good look at the light on either side of them."""
        if not self._looks:
            return Curve.from_points([], [], partial=True)
        t, volts, amps = np.array([(s.t, s.volts, s.amps) for s in (*self._probes, *self._looks)]).T
        if self._drifting:
            light = np.interp(t, [look.t for look in self._looks], self._light(self._looks))
            volts = volts - volts.max() * (_THERMAL - _SERIES * amps / amps.max()) * np.log(light)
            amps = amps / light
        count = len(self._probes)
        volts, amps = (np.append(axis[:count], axis[count:].mean()) for axis in (volts, amps))
        whole = volts.min() < 0.25 * volts.max() and amps.min() < 0.05 * amps.max()
        return Curve.from_points(volts, amps, partial=not whole)

    def _vouch_for(self, samples: list[Sample]) -> Probes[None]:
        yield from self.look()
        self._probes += samples

    @property
    def _look_noise(self) -> float:
        first, estimates = self._looks[0], self._estimates
        return float(np.hypot(estimates.noise_amps / first.amps, estimates.noise_volts / first.volts))

    @property
    def _drifting(self) -> bool:
        return bool(np.ptp(self._light(self._looks)) > (_SIGMAS + 1) * self._look_noise)

    @staticmethod
    def _light(looks: list[Sample]) -> Floats:
        return np.array([look.watts / looks[0].watts for look in looks])

"""From the test's readings to the instrument's figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from statistics import fmean, median

import numpy as np

from controller.core.response.calibration import WITHIN_REACH
from controller.core.response.fit import Step, fit
from controller.core.response.model import ANSWERED
from controller.core.response.move import LONGEST_DEAD_S
from controller.core.response.progress import SIGMAS
from controller.core.settings import ArraySettings
from pvpeak.commands.commission.procedure import SWEEP_POINTS, CannotTest, Recording, Stay

FEWEST_STEPS = 3
_NEAR_ZERO = 0.1  # of Voc, as a sweep counts it
_LONG_TRIPS = 3  # in a sweep: to the plateau, back to open circuit, and to the plateau again
_POINTS_BEYOND_REACH = 2  # a sweep waits out so many before it knows that the instrument goes no lower
_VISIBLE_DOUBTS = 2  # a smaller step could not be told from noise when half of it has shown
_SIGMAS_OF_THE_MEAN = 2  # few, since noise can only add a sample to the end of a true tail
_SLOWER_THAN_SAMPLES = 1.2  # fewer repeats than this implies may be chance
_LEAST_DOUBT = 1e-4  # of the rated Voc, for readings with no noise at all
_FEWEST_GAPS = 20  # fewer could be just the voltages that the test asks for, which are evenly spaced
_MOST_COUNTS_IN_SMALLEST_GAP = 8
_OFF_A_COUNT = 0.15  # of a count: replies are themselves rounded, to some decimals
_MOST_DECIMALS = 6
_FINEST_STEP = (
    2.0**-21
)  # of the largest reading. A finer one is the last bit of a 32-bit float, not a meter's


@dataclass(frozen=True)
class Figures:
    """The keys of `pvpeak commission --json`. None is a figure that the readings do not show."""

    delay_s: float  # the longest time from a set point to a reading that fully answers it
    delay_hidden_share: float  # of a step, that noise hid from view. The fit has to infer that much
    refresh_s: float | None  # between the meter's results; `period_s` if every sample has a new one
    period_s: float  # between samples
    noise_volts: float  # standard deviations of one reading, under load
    noise_amps: float
    resolution_volts: float | None
    resolution_amps: float | None
    setpoint_error_volts: float  # the reading less the set point, where that is largest
    highest_volts: float
    lowest_volts: float
    lowest_set_by: str  # "limits", "curtailment" or "instrument"
    open_circuit_amps: float  # at `highest_volts`
    highest_amps: float
    sweep_s: float  # for 100 points over the reach
    test_s: float

    @property
    def is_partial(self) -> bool:
        """Whether the reach falls so far short of 0 V that a sweep is partial."""
        return self.lowest_volts > _NEAR_ZERO * self.highest_volts


def figures_of(recording: Recording, array: ArraySettings) -> Figures:
    samples, top, lowest = recording.samples, recording.open_circuit, recording.descent[-1]
    period_s = median(later.t - earlier.t for earlier, later in pairwise(samples))
    volts, amps = (_Channel(recording, quantity) for quantity in ("volts", "amps"))
    doubt_volts = max(SIGMAS * volts.noise, volts.resolution or 0.0, _LEAST_DOUBT * array.v_oc)
    steps = _steps(recording.steps, doubt_volts)
    response = fit(steps, doubt_volts, period_s)
    delay_s = max(response.delay_s, _delay_in_the_mean_s(steps, volts.noise, period_s))
    refreshes_s = [seconds for channel in (volts, amps) if (seconds := channel.refresh_s(delay_s))]
    refresh_s = fmean(refreshes_s) if refreshes_s else response.refresh_s or None
    # If each reading answers its own set point, then each is new.
    if delay_s <= period_s or (refresh_s and refresh_s < _SLOWER_THAN_SAMPLES * period_s):
        refresh_s = period_s
    return Figures(
        delay_s=delay_s,
        delay_hidden_share=doubt_volts / max(stay.step_volts for stay in recording.steps),
        refresh_s=refresh_s,
        period_s=period_s,
        noise_volts=volts.noise,
        noise_amps=amps.noise,
        resolution_volts=volts.resolution,
        resolution_amps=amps.resolution,
        setpoint_error_volts=_setpoint_error_volts(recording.steps),
        highest_volts=top.volts,
        lowest_volts=lowest.volts,
        lowest_set_by="limits" if lowest.limited else "curtailment" if lowest.curtailed else "instrument",
        open_circuit_amps=top.amps,
        highest_amps=max(stay.amps for stay in recording.descent),
        sweep_s=_sweep_s(recording, array, delay_s),
        test_s=samples[-1].t - samples[0].t,
    )


def _steps(stays: Sequence[Stay], doubt_volts: float) -> list[Step]:
    """The steps that stand out from the noise, in the form that the core fits."""
    steps = [
        Step(
            stay.step_volts,
            [reading.t - stay.moved_at for reading in stay.readings],
            [(reading.volts - stay.volts) / (stay.from_volts - stay.volts) for reading in stay.readings],
        )
        for stay in stays
        if stay.step_volts > _VISIBLE_DOUBTS * doubt_volts
    ]
    if len(steps) < FEWEST_STEPS:
        raise CannotTest(
            "too few steps stood out from the noise to be timed. The limits may leave too little room in "
            "this much light, or the light may be changing fast"
        )
    return steps


def _delay_in_the_mean_s(steps: Sequence[Step], noise_volts: float, period_s: float) -> float:
    """The delay of all the steps added together, which shows a tail that noise hides in each alone."""
    moves_volts = [step.move_volts for step in steps]
    doubt = _SIGMAS_OF_THE_MEAN * noise_volts * math.sqrt(len(steps)) / sum(moves_volts)
    lacking = [fmean(shares, moves_volts) for shares in zip(*(step.shares for step in steps), strict=False)]
    return period_s * (1 + sum(1 for _ in takewhile(lambda share: share > ANSWERED + doubt, lacking)))


def _sweep_s(recording: Recording, array: ArraySettings, delay_s: float) -> float:
    """The time for the points within reach, the long trips, and the waits beyond the reach."""
    top, lowest = recording.open_circuit, recording.descent[-1]
    points = SWEEP_POINTS * (top.volts - lowest.volts) / top.volts
    # Near a limit the way is taken in stages, each of which a sweep repeats.
    in_stages_s = sum(stay.travel_s for stay in recording.descent if stay.moves > 1)
    ends_unseen = lowest.volts > 2 * WITHIN_REACH * array.v_oc and not (lowest.limited or lowest.curtailed)
    beyond_reach_s = _POINTS_BEYOND_REACH * LONGEST_DEAD_S if ends_unseen else 0.0
    point_s = max(recording.point_s, delay_s)  # where the curve is steep, a point needs the whole delay
    return points * point_s + _LONG_TRIPS * max(in_stages_s, point_s) + beyond_reach_s


def _setpoint_error_volts(stays: Sequence[Stay]) -> float:
    """The largest error of a set point, taken from a straight line so that noise does not count."""
    setpoints = np.array([stay.setpoint for stay in stays])
    errors = np.array([stay.volts for stay in stays]) - setpoints
    return float(max(errors - _residues(setpoints, errors), key=abs))


def _residues(x: Sequence[float] | np.ndarray, y: Sequence[float] | np.ndarray) -> np.ndarray:
    """What is left of `y` beside the straight line that fits it best."""
    terms = np.column_stack([np.ones(len(x)), np.subtract(x, x[0])])
    return np.asarray(y - terms @ np.linalg.lstsq(terms, y)[0])


class _Channel:
    """The voltmeter or the ammeter."""

    def __init__(self, recording: Recording, quantity: str) -> None:
        self._times = [sample.t for sample in recording.still]
        self._values = [getattr(sample, quantity) for sample in recording.still]
        self.resolution = resolution_of([getattr(sample, quantity) for sample in recording.samples])
        steady = len(set(self._values)) == 1 or len(self._values) < FEWEST_STEPS
        self.noise = 0.0 if steady else float(_residues(self._times, self._values).std(ddof=2))

    def refresh_s(self, delay_s: float) -> float | None:
        """The mean time between new results, if they carry enough noise to be told apart."""
        readings = zip(self._times[1:], pairwise(self._values), strict=True)
        changes = [t for t, (earlier, later) in readings if later != earlier]
        if len(changes) < FEWEST_STEPS or self.noise < (self.resolution or 0.0):
            return None
        # The chance that two results with Gaussian noise round to the same count.
        alike = (self.resolution or 0.0) / (2 * math.sqrt(math.pi) * self.noise)
        seconds = (1 - alike) * (changes[-1] - changes[0]) / (len(changes) - 1)
        return seconds if seconds < delay_s else None  # slower changes are not the meter's


def resolution_of(values: Sequence[float]) -> float | None:
    """The step of which all differences between these readings are multiples. None if there is none."""
    gaps = sorted(later - earlier for earlier, later in pairwise(sorted(set(values))))
    if len(gaps) >= _FEWEST_GAPS:
        for counts in range(1, _MOST_COUNTS_IN_SMALLEST_GAP + 1):
            if step := _common_step(gaps, gaps[0] / counts):
                return step if step > _FINEST_STEP * max(map(abs, values)) else None
    for decimals in range(_MOST_DECIMALS + 1):
        if all(round(value, decimals) == round(value, 2 * _MOST_DECIMALS) for value in values):
            return 10.0**-decimals
    return None


def _common_step(gaps: Sequence[float], step: float) -> float | None:
    """Each gap in turn, from the smallest, confirms the step and makes it more exact."""
    for gap in gaps:
        counts = round(gap / step)
        if abs(gap / step - counts) > _OFF_A_COUNT:
            return None
        step = gap / counts
    return step

"""A scan's curve, scaled to its own Isc and Voc, so that it can be compared with one in other light."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from controller.core.settings import ArraySettings
from controller.diagnosis.curve.trace import Trace

# How far two scans of one fault differ: heat moves its knees, and leaks tilt its plateaus.
_PLACE_TOLERANCE = 0.01  # of Voc
_PLACE_PER_V_OC = 0.3  # heat that takes 10 % of Voc widens a knee by up to 3 %
_LEVEL_TOLERANCE = 0.012  # of Isc
# A cracked cell's leak, as a share of Isc in full sun. It is a larger share of a smaller current.
_LEAK = 0.012
# In much the same light they differ far less, where both have a point.
_SAME_LIGHT_RATIO, _SAME_PLACE = 1.3, 0.012
_REPEAT_PLACE_TOLERANCE, _REPEAT_LEVEL_TOLERANCE = 0.003, 0.01
_HIDDEN_STEEPNESS = 2.5  # a curve can be this much steeper at a point than the chords beside it
_MOST_SERIES = 1.5  # times the datasheet's resistance, for cables, age and the heat that comes with light
_SIGMAS = 4.0


@dataclass(frozen=True)
class Outline:
    v: list[float]
    i: list[float]
    noise: float
    suns: float
    v_oc: float
    series_drop: float  # the most voltage that the series resistance takes at Isc, as a share

    @classmethod
    def of(cls, trace: Trace, array: ArraySettings) -> Self:
        ohms = (
            _MOST_SERIES * array.module.fitted().resistance_series * array.modules_per_string / array.strings
        )
        drop, suns = ohms * trace.top_amps / trace.top_volts, trace.top_amps / array.i_sc
        return cls(
            trace.v.round(4).tolist(), trace.i.round(4).tolist(), trace.noise, suns, trace.top_volts, drop
        )

    def is_in_like_light(self, other: Self) -> bool:
        return max(self.suns, other.suns) < _SAME_LIGHT_RATIO * min(self.suns, other.suns)

    def matches(self, other: Self) -> bool:
        """Could both be of one array, hours apart?"""
        return self._spans(other) and other._spans(self)

    def repeats(self, other: Self) -> bool:
        """Do they agree as closely as two scans in a row should? True if the light differs too much."""
        if not self.is_in_like_light(other):
            return True
        v, i = np.array(self.v), np.array(self.i)
        chords = np.abs(np.diff(i)) / np.maximum(np.diff(v), _REPEAT_PLACE_TOLERANCE)
        slopes = _HIDDEN_STEEPNESS * np.maximum(np.append(chords, 0), np.append(0, chords))
        nearest = np.abs(v[:, None] - other.v).argmin(axis=1)
        apart, differences = np.abs(v - np.take(other.v, nearest)), np.abs(i - np.take(other.i, nearest))
        leeway = apart + _REPEAT_PLACE_TOLERANCE + abs(self.series_drop - other.series_drop) * v * i
        slack = _REPEAT_LEVEL_TOLERANCE + self._noise_with(other) + slopes * leeway
        return bool(np.all((apart > _SAME_PLACE) | (differences < slack)))

    def _spans(self, other: Self) -> bool:
        """Could all the other's points lie on this curve, which only falls between its own?"""
        v, i = np.array(other.v), np.array(other.i)
        # More current moves a knee to a lower voltage, by anything up to the rise in the series drop.
        shifted = v * (1 - (self.series_drop - other.series_drop) * i)
        leeway = _PLACE_TOLERANCE + _PLACE_PER_V_OC * abs(self.v_oc / other.v_oc - 1)
        left, right = np.minimum(v, shifted) - leeway, np.maximum(v, shifted) + leeway
        levels = np.array([np.inf, *self.i, -np.inf])
        highest = levels[np.searchsorted(self.v, left, side="right")]
        lowest = levels[np.searchsorted(self.v, right) + 1]
        slack = _LEVEL_TOLERANCE + _LEAK * abs(1 / self.suns - 1 / other.suns) + self._noise_with(other)
        return bool(np.all((lowest - slack <= i) & (i <= highest + slack)))

    def _noise_with(self, other: Self) -> float:
        return _SIGMAS * float(np.hypot(self.noise, other.noise))

"""Fit a shading pattern to measured points by particle swarm, after Krstić, Tasić and Denić.

The paper fits the light on every bypass-diode group, and is told the sky's light and the temperature. We
know neither, and most of its unknowns only reorder the groups. So we fit the sky, the temperature, the
knee's shape, resistive losses, how many strings are shaded, and the width and depth of a few shadows.
"""

from dataclasses import dataclass

import numpy as np

from pvmodel.array import BLOCKING_DROP_VOLTS, Array, Conditions
from pvmodel.curve import Curve
from pvmodel.diode import Diode, Floats
from pvmodel.pattern_model import Group, string_amps
from pvmodel.pattern_swarm import Swarm, Tuning

# With few unknowns and a good start, half the paper's rounds do. Stronger pulls keep the swarm moving.
TUNING = Tuning(rounds=50, first_inertia=0.7, last_inertia=0.4, own_pull=1.5, social_pull=1.5)
MOST_SHADOWS = 3
# Anything brighter is ordinary mismatch between modules.
SHADED_BELOW = 0.9

# The columns of a particle, each from 0 to 1. A light and an edge for each shadow follow.
_SKY, _HEAT, _KNEE, _SERIES, _LEAK, _STRINGS, _SHADOWS = range(7)
_SKY_RANGE = (0.95, 1.15)  # of the highest current measured
_CELSIUS_RANGE = (-40.0, 100.0)  # also takes up a Voc that differs from the datasheet's
_KNEE_RANGE = (0.3, 1.3)  # of the diode's ideality. Shade on a few cells of a group makes a sharp knee
_SERIES_RANGE = (-0.04, 0.1)  # added drop at the highest current, as a share of Voc
_LEAK_RANGE = (0.0, 0.1)  # share of the current lost at Voc
_DARKEST = 0.005  # the least share of the light that a shadow lets through

_ESTIMATE_POINTS = 48  # a sweep is thinned to these. More resolve narrower steps, and slow the fit
_FEWEST_POINTS = 8
_WORST_MISFIT = 0.06  # with more, no pattern explains the curve
_V_OC_RANGE = (0.6, 1.3)  # of the rating. Beyond it, the curve is of some other array
_CLOSE_MISFIT = 0.004  # with less, another shadow would only fit the noise
_BETTER = 0.6  # of the misfit: what another shadow must bring it under
_NEAR_THE_ENDS = 0.3  # of Voc and of Isc: how near to each a sweep must come


@dataclass(frozen=True)
class ShadeEstimate:
    """How much of the array is shaded, and how deeply. One curve cannot say which modules."""

    shaded_share: float  # of the array's bypass-diode groups; 0 in even light
    light_share: float  # what those get on average, against the rest; 1 in even light
    misfit: float  # root mean square error of the fitted current, as a share of the highest


class PatternFit:
    """Fits shadows to measured points. Run `swarm` until it is done, then ask for the curve or shade."""

    def __init__(
        self,
        points: Curve,
        array: Array,
        *,
        shadows: int = MOST_SHADOWS,
        shaded_strings: int | None = None,
        tuning: Tuning = TUNING,
        seed: int = 0,
    ) -> None:
        """`points` must hold some current, and reach open circuit or near it."""
        self._points = points
        self._array = array
        self._shadows = min(shadows, array.groups - (array.strings == 1))
        self._shaded_strings = shaded_strings
        self._top_amps = float(points.amps.max())
        self._top_volts = float(points.volts[-1])
        # Where the curve is steep, a small error in voltage is a large one in current.
        gaps = np.maximum(np.gradient(points.volts), 1e-3 * self._top_volts)
        steepness = np.abs(np.gradient(points.amps)) / gaps * self._top_volts / self._top_amps
        self._weights = 1 / (1 + (steepness / 4) ** 2)
        rng = np.random.default_rng(seed)
        self.swarm = Swarm(self._misfits, self._first_guesses(tuning.particles, rng), tuning, rng)

    def curve(self, points: int = 400) -> Curve:
        volts = np.linspace(0, self._top_volts, points)
        return Curve(volts, np.maximum(self._amps(volts, self.swarm.best[None], knee_points=40)[0], 0))

    def shade(self) -> ShadeEstimate:
        best = self.swarm.best[None]
        (lights,), (counts,), (strings,) = self._pattern(best)
        counts = np.append(counts * strings, self._array.groups * (self._array.strings - strings))
        lights = np.append(lights, 1.0)
        lights = lights / lights[counts > 0].max()
        shaded = counts * (lights < SHADED_BELOW)
        light_share = shaded @ lights / shaded.sum() if shaded.any() else 1.0
        return ShadeEstimate(
            float(shaded.sum() / counts.sum()), float(light_share), float(self._misfits(best)[0])
        )

    def _misfits(self, particles: Floats) -> Floats:
        # The paper compares powers, which leaves the sky's light, seen near 0 V, almost free.
        errors = (self._amps(self._points.volts, particles) - self._points.amps) / self._top_amps
        return np.asarray(np.sqrt(errors**2 @ self._weights / self._weights.sum()))

    def _pattern(self, particles: Floats) -> tuple[Floats, Floats, Floats]:
        """A shaded string's light levels and the groups at each, and the number of such strings."""
        array, ones = self._array, np.ones((len(particles), 1))
        lights = np.maximum(particles[:, _SHADOWS : _SHADOWS + self._shadows], _DARKEST)
        edges = np.sort(particles[:, _SHADOWS + self._shadows :], axis=1)
        bounds = np.hstack([0 * ones, np.rint(edges * array.groups), array.groups * ones])
        strings = self._shaded_strings or np.maximum(np.ceil(particles[:, [_STRINGS]] * array.strings), 1)
        return np.hstack([ones, lights]), bounds[:, 1:] - bounds[:, :-1], strings * ones

    def _amps(self, volts: Floats, particles: Floats, knee_points: int = 10) -> Floats:
        array, parts = self._array, self._array.groups_per_module
        diode = Diode.of(array.module, 1.0, _within(_CELSIUS_RANGE, particles[:, [_HEAT]]))
        string_top_amps = self._top_amps / array.strings
        added_ohms = _within(_SERIES_RANGE, particles[:, [_SERIES]]) * self._top_volts / string_top_amps
        knee = _within(_KNEE_RANGE, particles[:, [_KNEE]])
        group = Group(
            thermal_volts=knee * diode.thermal_volts / parts,
            # This keeps Voc where it was.
            log_saturation_amps=np.log(diode.saturation_current / string_top_amps) / knee
            + np.log(string_top_amps),
            series_ohms=np.maximum(diode.resistance_series / parts + added_ohms / array.groups, 0),
            bypass_drop_volts=array.bypass_drop_volts if array.module.bypass_diodes else self._top_volts,
        )
        sky = _within(_SKY_RANGE, particles[:, [_SKY]]) * string_top_amps
        lights, counts, strings = self._pattern(particles)
        inner_volts = volts + BLOCKING_DROP_VOLTS * array.blocking_diodes
        least_amps = 0 if array.blocking_diodes else -np.inf
        shaded = string_amps(inner_volts, sky * lights, counts, group, knee_points)
        amps = strings * np.maximum(shaded, least_amps)
        if strings.min() < array.strings:
            clear = string_amps(inner_volts, sky, np.full_like(sky, array.groups), group, knee_points)
            amps += (array.strings - strings) * np.maximum(clear, least_amps)
        return np.asarray(amps * (1 - _within(_LEAK_RANGE, particles[:, [_LEAK]]) * volts / self._top_volts))

    def _first_guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Starting particles, drawn at random around what the points suggest.

        A plateau's current gives an irradiance, and its width a share of the groups.
        From a wholly random start, the swarm mostly settles on a poor fit.
        """
        array, points = self._array, self._points
        guesses = rng.random((count, _SHADOWS + 2 * self._shadows))
        # Each is a place within its range: near the highest current, and near the datasheet's own curve.
        guesses[:, _SKY] = rng.normal(0.25, 0.04, count)
        guesses[:, _KNEE] = rng.normal(0.68, 0.12, count)
        guesses[:, _SERIES] = rng.normal(0.29, 0.08, count)
        guesses[:, _LEAK] *= 0.3
        heats = np.linspace(1, 0, 8)
        suns = self._top_amps / (array.strings * array.module.photocurrent)
        v_oc = Diode.of(array.module, suns, _within(_CELSIUS_RANGE, heats)).volts_at(0.0)
        heat = np.interp(self._top_volts / array.modules_per_string, v_oc, heats)
        guesses[:, _HEAT] = heat - np.abs(rng.normal(0, 0.05, count))
        if not self._shadows:
            return guesses

        # Put edges where the current falls, short of the last knee.
        places = np.linspace(0, 1, 41)
        falls = np.maximum(-np.diff(points.amps_at(places * 0.9 * self._top_volts)), 0) / self._top_amps
        odds = falls + 0.002
        edges = rng.choice(0.9 * places[1:], (count, self._shadows), p=odds / odds.sum())
        edges = np.sort(edges + rng.normal(0.02, 0.03, edges.shape), axis=1)
        ends = np.hstack([edges[:, 1:], np.ones((count, 1))])
        plateaus = np.minimum(edges + (ends - edges) * rng.uniform(0.3, 0.7, edges.shape), 0.93)
        lost = 1 - points.amps_at(plateaus * self._top_volts) / self._top_amps
        guesses[:, _SHADOWS + self._shadows :] = edges
        shaded_share = self._pattern(guesses)[2] / array.strings
        guesses[:, _SHADOWS : _SHADOWS + self._shadows] = 1 - lost / shaded_share
        return guesses


def estimate_shade(curve: Curve, array: Array) -> ShadeEstimate | None:
    """How much of the array is shaded and how deeply, or None if no pattern on it gives this curve.

    Parallel strings blur the answer: deep shade on a few is much like lighter shade on all.
    """
    points = _thinned(curve)
    if points is None:
        return None
    low, high = (share * array.open_circuit_volts(Conditions()) for share in _V_OC_RANGE)
    if not low < points.volts[-1] < high:
        return None
    quick = TUNING._replace(particles=60, rounds=40)

    def fitted(shadows: int, strings: int) -> ShadeEstimate:
        fit = PatternFit(points, array, shadows=shadows, shaded_strings=strings, tuning=quick)
        fit.swarm.fly()
        return fit.shade()

    # More shadows always fit a little better, so each must earn its place.
    best = fitted(0, array.strings)
    for shadows in range(1, MOST_SHADOWS + 1):
        if best.misfit < _CLOSE_MISFIT:
            break
        choices = sorted({round(n) for n in np.geomspace(1, array.strings, 6)})
        rival = min((fitted(shadows, strings) for strings in choices), key=lambda fit: fit.misfit)
        if rival.misfit < _BETTER * best.misfit:
            best = rival
    return best if best.misfit <= _WORST_MISFIT else None


def _thinned(curve: Curve) -> Curve | None:
    """Means over even spans of voltage, if the sweep ran from near short circuit to near open circuit."""
    if len(curve) < _FEWEST_POINTS or curve.peak_watts <= 0:
        return None
    generating = np.flatnonzero((curve.amps > 0.01 * curve.amps.max()) & (curve.volts > 0))
    if not generating.size:
        return None
    volts, amps = curve.volts[: generating[-1] + 2], curve.amps[: generating[-1] + 2]
    if volts[0] > _NEAR_THE_ENDS * volts[-1] or amps[-1] > _NEAR_THE_ENDS * amps.max():
        return None
    spans = np.clip(volts / volts[-1] * _ESTIMATE_POINTS, 0, None).astype(int)
    _, index, sizes = np.unique(spans, return_inverse=True, return_counts=True)
    points = Curve(np.bincount(index, volts) / sizes, np.bincount(index, amps) / sizes)
    return points if len(points) >= _FEWEST_POINTS and points.amps.max() > 0 else None


def _within(limits: tuple[float, float], shares: Floats) -> Floats:
    return limits[0] + (limits[1] - limits[0]) * shares

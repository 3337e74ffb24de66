"""Krstić, Tasić and Denić: Table I, and Table II over many seeds."""

import math
import time
from statistics import fmean, median

import numpy as np

from pvmodel.array import Array, Conditions
from pvmodel.curve import Curve
from pvmodel.diode import Floats
from pvmodel.module import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_KELVIN, Module
from pvmodel.pattern_fit import PatternFit
from pvmodel.pattern_model import Group, string_amps
from pvmodel.pattern_swarm import Swarm, Tuning
from pvpeak.papers.claims import Claim, Kind, Reproduction, Section
from pvpeak.results import Column, ResultTable

CITATION = (
    "N. Krstić, D. Tasić and T. Denić. Determining the maximum power point location of the PV array under "
    "partial shading using the shading pattern recognition. University of Niš."
)
SEEDS = 12

# The paper's cell, with its unit of current taken as 1 A. Its temperature is in the thermal voltage.
CELL_V_OC, FILL_FACTOR, SATURATION_AMPS = 0.764, 0.76, 4.914269e-10
IDEALITY, CELSIUS = 1.3, 45
CELL_THERMAL_VOLTS = IDEALITY * BOLTZMANN_EV_PER_K * (ZERO_CELSIUS_KELVIN + CELSIUS)
CELL_OHMS = 0.059655 * CELL_V_OC
# Its bypass diode is a cell's junction. We take that at half the current.
BYPASS_VOLTS = CELL_THERMAL_VOLTS * math.log(0.5 / SATURATION_AMPS)
MODULE = Module(1.0, SATURATION_AMPS, 36 * CELL_OHMS, 1e5, 36 * CELL_THERMAL_VOLTS, 36, bypass_diodes=6)
ARRAY = Array(MODULE, modules_per_string=6, strings=2, bypass_drop_volts=BYPASS_VOLTS)
GROUP = Group(6 * CELL_THERMAL_VOLTS, math.log(SATURATION_AMPS), 6 * CELL_OHMS, BYPASS_VOLTS)
V_OC = 6 * 36 * CELL_V_OC

# Irradiance in suns, share of a module, and string.
PATTERNS = {
    "SP1": ((0.7, 1, 1), (0.5, 1, 1)),
    "SP2": ((0.6, 1, 1), (0.5, 0.5, 1), (0.75, 1, 2), (0.45, 1, 2)),
    "SP3": ((0.5, 1, 1), (0.35, 1, 1), (0.35, 1, 1), (0.6, 1, 1), (0.65, 1, 2)),
}
# Location and power; in Table II, by the number of points.
TABLE_I = {"SP1": (0.710, 0.7798), "SP2": (0.595, 0.6403), "SP3": (0.880, 0.5694)}
TABLE_II = {
    3: {"SP1": (0.670, 0.7422), "SP2": (0.680, 0.5989), "SP3": (0.690, 0.5498)},
    5: {"SP1": (0.795, 0.7597), "SP2": (0.515, 0.6307), "SP3": (0.785, 0.5128)},
    10: {"SP1": (0.765, 0.7400), "SP2": (0.595, 0.6403), "SP3": (0.875, 0.5676)},
    20: {"SP1": (0.710, 0.7798), "SP2": (0.595, 0.6403), "SP3": (0.885, 0.5692)},
}
NOMINAL_WATTS = FILL_FACTOR * V_OC * ARRAY.strings


def reproduce(seeds: int = SEEDS) -> Reproduction:
    return Reproduction(CITATION, [table_one(), table_two(seeds)], (our_fit(seeds),))


def table_one() -> Section:
    unshaded_watts = ARRAY.curve(Conditions()).peak_watts
    claims = []
    for name, (location, power) in TABLE_I.items():
        curve = true_curve(name)
        claims += [
            Claim(f"{name} location", location, curve.peak_volts / V_OC, Kind.EXACT, 3),
            Claim(f"{name} power", power, curve.peak_watts / unshaded_watts, Kind.EXACT, 4),
            Claim(
                f"{name} power, on a fill factor of 0.76",
                power,
                curve.peak_watts / NOMINAL_WATTS,
                Kind.EXACT,
                4,
            ),
        ]
    note = (
        "The paper says that it divides by the unshaded peak. Its cell's fill factor is then "
        f"{FILL_FACTOR * unshaded_watts / NOMINAL_WATTS:.4f}, but its figures fit the nominal 0.76."
    )
    return Section("Table I: the true peak, per unit", claims, note)


def table_two(seeds: int = SEEDS, counts: tuple[int, ...] = tuple(TABLE_II)) -> Section:
    claims, began_at = [], time.process_time()
    for count in counts:
        for name, printed in TABLE_II[count].items():
            curve = true_curve(name)
            volts = np.array([fit_as_printed(measure(curve, count), seed) for seed in range(seeds)])
            found = volts / V_OC, volts * curve.amps_at(volts) / NOMINAL_WATTS
            for what, paper, ours in zip(("location", "power"), printed, found, strict=True):
                spread = float(ours.min()), float(ours.max())
                claims.append(
                    Claim(f"{name}, {count} points: {what}", paper, median(ours), Kind.IN_KIND, 3, spread)
                )
    each_s = (time.process_time() - began_at) / (len(counts) * len(PATTERNS) * seeds)
    note = (
        f"Ours is the median and range of {seeds} seeds, with 72 unknowns and the paper's swarm; the paper "
        "prints one random run, which cannot be repeated, and does not say where its particles start. "
        f"100 particles by 100 rounds took {each_s:.2f} CPU-seconds."
    )
    return Section("Table II: the peak of the fitted curve, and the true power there", claims, note)


def our_fit(seeds: int = SEEDS) -> ResultTable:
    rows: dict[str, dict[str, float | None]] = {}
    for name in PATTERNS:
        curve = true_curve(name)
        rows[name] = {}
        for count in TABLE_II:
            points = measure(curve, count)
            points = Curve(np.append(points.volts, curve.volts[-1]), np.append(points.amps, 0.0))
            volts = [_fit_as_pvpeak(points, seed) for seed in range(seeds)]
            rows[name][f"points_{count}"] = 100 * fmean(volts * curve.amps_at(volts)) / curve.peak_watts
    columns = tuple(Column(f"points_{count}", f"{count} points") for count in TABLE_II)
    note = (
        "The fit alone, told Voc but not the irradiance or temperature. The search then checks rival peaks."
    )
    return ResultTable("our_fit", "Mean power at the fitted peak, % of the true peak", columns, rows, note)


def true_curve(name: str) -> Curve:
    suns, used = np.ones((ARRAY.strings, ARRAY.groups)), [0] * ARRAY.strings
    for shaded_suns, share, string in PATTERNS[name]:
        first = used[string - 1]
        used[string - 1] += round(share * MODULE.bypass_diodes)
        suns[string - 1, first : used[string - 1]] = shaded_suns
    return ARRAY.curve(Conditions(suns))


def measure(curve: Curve, count: int) -> Curve:
    """Evenly spaced points of the curve, by equation 20."""
    volts = V_OC * np.arange(1, count + 1) / (count + 1)
    return Curve(volts, curve.amps_at(volts))


def fit_as_printed(points: Curve, seed: int) -> float:
    """The voltage of the peak, with one unknown for each group and equation 14 as the cost."""

    def watts(volts: Floats, particles: Floats, knee_points: int = 10) -> Floats:
        suns = np.maximum(particles.reshape(-1, ARRAY.groups), 1e-3)
        amps = string_amps(volts, suns, np.ones_like(suns), GROUP, knee_points)
        return np.asarray(volts * amps.reshape(len(particles), ARRAY.strings, -1).sum(axis=1))

    def cost(particles: Floats) -> Floats:
        return np.asarray(((watts(points.volts, particles) - points.watts) ** 2).sum(axis=1))

    rng, tuning = np.random.default_rng(seed), Tuning()
    swarm = Swarm(cost, rng.random((tuning.particles, ARRAY.strings * ARRAY.groups)), tuning, rng)
    swarm.fly()
    volts = np.linspace(0, V_OC, 201)
    return float(volts[watts(volts, swarm.best[None], knee_points=100).argmax()])


def _fit_as_pvpeak(points: Curve, seed: int) -> float:
    fit = PatternFit(points, ARRAY, seed=seed)
    fit.swarm.fly()
    return fit.curve().peak_volts

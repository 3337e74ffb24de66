"""A leaky cell in one of several parallel strings.

The other strings' knee tilts a shaded string's flat plateau, so in their sum plain shade looks like a ramp.
We therefore fit the sum of healthy strings and one with a ramp, and hand on that one string's knee.
Everything here is in the shares of a Trace.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from controller.diagnosis.curve.knees import (
    LAST_START,
    LEAST_SLOPE,
    NO_RAMP,
    PLATEAU_MARGIN,
    SLOPE_SPAN,
    Fit,
    Knee,
    Law,
    Ramp,
)
from controller.diagnosis.curve.trace import Trace
from controller.diagnosis.curve.work import Work
from pvmodel.diode import Floats, wright_omega

_MOST_POINTS = 80  # more would hold up the daemon's step
_FEWEST_POINTS = 8
# The terms are a Law's five, then the ramp's start, the log of its resistance, and its group's voltage.
_LAW_TERMS = 5
_LOWEST = np.array([0.5, 0.0, 0.5, 0.015, 0.002, 0.02, -5.0, 0.003])
_HIGHEST = np.array([1.5, 0.5, 1.5, 0.15, 0.5, LAST_START, 4.0, 0.9])
_TYPICAL_LAW = np.array([1.0, 0.02, 1.0, 0.045, 0.06])
_WARPED = 10.0  # chi-square for each point, beyond which the healthy fit is a worse start than a typical law
_WIDEST_GROUP = 0.8  # of Voc, in a first guess
_MOST_LOG_ERROR = 5.0  # keeps a resistance's error finite
_RAMP_VOLTS_TO_TRY = (12.0, 25.0, 50.0, 200.0)
_STARTS_TO_TRY = np.linspace(0.1, 0.8, 8)

# Levenberg-Marquardt. It ends when chi-square falls by less than this share and this amount.
_LEAST_FALL_SHARE, _LEAST_FALL = 0.01, 0.1
_MOST_TURNS, _TURNS_IN_A_PIECE = 16, 3
_DAMPINGS = np.array([1e-7, 1e-5, 1e-3, 1e-2, 1e-1, 1.0, 10.0])[:, None, None]
_PINNED_DAMPING = 1e6  # holds a term at its bound
_RIDGE = 1e-3  # keeps the equations solvable when a term has no effect
_NUDGE = 1e-5  # for derivatives

Model = Callable[[Floats], Floats]  # rows of terms to rows of weighted errors


def weakest_string(trace: Trace, strings: int, group: float) -> Work[Knee | None]:
    """Fit the knee of the one string that may have a ramp. `group` is one bypass-diode group's voltage."""
    chosen = np.unique(np.linspace(0, len(trace.v) - 1, _MOST_POINTS).round().astype(int))
    if len(chosen) < _FEWEST_POINTS:
        return None
    v, i = trace.v[chosen], trace.i[chosen]
    slopes = trace.slopes(v, SLOPE_SPAN)
    weights = 1 / np.hypot(trace.noise_i[chosen], slopes * trace.noise_v[chosen])

    def healthy_errors(terms: Floats) -> Floats:
        return np.asarray((_healthy_current(v, *terms.T[:_LAW_TERMS, :, None]) - i) * weights)

    def leaky_errors(terms: Floats) -> Floats:
        healthy, weak = _string_currents(v, terms)
        return np.asarray((((strings - 1) * healthy + weak) / strings - i) * weights)

    healthy, healthy_chi, _ = yield from _least_squares(healthy_errors, _TYPICAL_LAW)
    yield
    first = _first_guess(
        healthy if healthy_chi < _WARPED * len(v) else _TYPICAL_LAW, leaky_errors, group, trace.top_volts
    )
    yield
    leaky, leaky_chi, errors = yield from _least_squares(leaky_errors, first)

    law, (start, log_resistance, _) = Law(*leaky[:_LAW_TERMS].tolist()), leaky[_LAW_TERMS:].tolist()
    resistance = float(np.exp(log_resistance))
    ramp = Ramp(start, _ramp_end(leaky), resistance)
    misfit = strings * (leaky_chi / float(np.sum((weights * np.maximum(slopes, LEAST_SLOPE)) ** 2))) ** 0.5
    return Knee(
        v,
        _string_currents(v, leaky[None])[1][0],
        Fit(Law(*healthy.tolist()), NO_RAMP, healthy_chi, 0.0),
        Fit(law, ramp, leaky_chi, misfit),
        gain=healthy_chi - leaky_chi,
        resistance_error=resistance * float(np.expm1(min(errors[-2], _MOST_LOG_ERROR))),
    )


def _healthy_current(
    v: Floats, photocurrent: Floats, leak: Floats, offset: Floats, thermal: Floats, series: Floats
) -> Floats:
    made = photocurrent - leak * v
    omega = wright_omega(np.log(series / thermal) + (v + series * made - offset) / thermal)
    return made - thermal / series * omega


def _branches(v: Floats, terms: Floats) -> tuple[Floats, Floats, Floats]:
    """A string's current with all cells healthy, with the weak one in reverse, and with it bypassed."""
    photocurrent, leak, offset, thermal, series, start, log_resistance, group = terms.T[:, :, None]
    resistance = np.exp(log_resistance)
    offsets = np.stack([offset, offset + resistance * start, offset * (1 - group)])
    thermals = np.stack([thermal, thermal, thermal * (1 - group)])
    resistances = np.stack([series, series + resistance, series * (1 - group)])
    healthy, in_reverse, bypassed = _healthy_current(v, photocurrent, leak, offsets, thermals, resistances)
    return healthy, in_reverse, bypassed


def _string_currents(v: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """Of a healthy string, and of the weak one."""
    healthy, in_reverse, bypassed = _branches(v, terms)
    return healthy, np.minimum(healthy, np.maximum(in_reverse, bypassed))


def _ramp_end(terms: Floats) -> float:
    v = np.linspace(0, 1, 200)
    healthy, in_reverse, bypassed = (branch[0] for branch in _branches(v, terms[None]))
    on_ramp = (in_reverse > bypassed) & (
        in_reverse < np.minimum(healthy, terms[0] - terms[1] * v - PLATEAU_MARGIN)
    )
    return float(in_reverse.max(where=on_ramp, initial=terms[_LAW_TERMS]))


def _first_guess(healthy: Floats, model: Model, group: float, top_volts: float) -> Floats:
    """The ramp on a coarse grid that fits best, once the law's terms have made room for it."""
    ramps = product(
        _STARTS_TO_TRY, np.log(np.array(_RAMP_VOLTS_TO_TRY) / top_volts), [min(group, _WIDEST_GROUP)]
    )
    guesses = np.array([[*healthy, *ramp] for ramp in ramps])
    _, jacobian = _linearised(model, guesses[len(guesses) // 2])
    errors = model(guesses).T
    shifts = np.linalg.lstsq(jacobian[:, :_LAW_TERMS], errors)[0]
    best = np.square(errors - jacobian[:, :_LAW_TERMS] @ shifts).sum(axis=0).argmin()
    guesses[best, :_LAW_TERMS] -= shifts[:, best]
    return np.asarray(np.clip(guesses[best], _LOWEST, _HIGHEST))


def _linearised(model: Model, terms: Floats) -> tuple[Floats, Floats]:
    errors = model(np.vstack([terms, terms + _NUDGE * np.eye(len(terms))]))
    return errors[0], (errors[1:] - errors[0]).T / _NUDGE


def _least_squares(model: Model, terms: Floats) -> Work[tuple[Floats, float, Floats]]:
    """Levenberg-Marquardt, trying several dampings at once: terms, chi-square and standard errors.

    It is here because a daemon on real hardware does without scipy.
    """
    lowest, highest = _LOWEST[: len(terms)], _HIGHEST[: len(terms)]
    for turn in range(1, _MOST_TURNS + 1):
        errors, jacobian = _linearised(model, terms)
        chi_square, normal = float(errors @ errors), jacobian.T @ jacobian + _RIDGE * np.eye(len(terms))
        pull = -(jacobian.T @ errors)
        pinned = ((terms <= lowest) & (pull < 0)) | ((terms >= highest) & (pull > 0))
        damped = normal + (_DAMPINGS + _PINNED_DAMPING * pinned) * np.diag(np.diag(normal))
        tries = np.clip(terms + np.linalg.solve(damped, pull[:, None])[..., 0], lowest, highest)
        scores = np.square(model(tries)).sum(axis=1)
        if scores.min() > (1 - _LEAST_FALL_SHARE) * chi_square - _LEAST_FALL:
            break
        terms, chi_square = tries[scores.argmin()], float(scores.min())
        if turn % _TURNS_IN_A_PIECE == 0:
            yield
    spread = max(chi_square / max(len(errors) - len(terms), 1), 1.0)
    return terms, chi_square, np.sqrt(np.abs(np.diag(np.linalg.pinv(normal))) * spread)

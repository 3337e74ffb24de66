"""Shade or short circuit, in a recorded time series."""

from typing import Any, Literal

import numpy as np

from controller.core.settings import ArraySettings
from controller.core.short_circuit.open_circuit import FRESH_S
from controller.core.short_circuit.skewness import (
    DELAY_SAMPLES,
    DISTURBANCE,
    PERIOD_S,
    SLOWEST_PERIOD_S,
    WINDOW_SAMPLES,
    FastCheck,
)
from controller.core.short_circuit.voltage_drop import Drop, DropWatch, SteadyPoint
from pvmodel.diode import Floats
from pvmodel.errors import InputError

Verdict = Literal["normal", "shade", "short_circuit", "voltage_drop", "open_circuit", "not_assessed"]

# Typical of silicon. They stand in for ratings that were not given.
_VMP_PER_VOC = 0.82
_FILL_FACTOR = 0.78
_NO_CURRENT = 0.02  # of the operating current: a sensor's offset must pass for none
_GUESSED_VOC_ERROR = 0.07  # the Voc from before a drop is only a guess from the operating voltage
_ABOVE_THE_PEAK = 1.05  # times the operating voltage: Voc is never nearer


def classify_recording(
    seconds: Floats, volts: Floats, amps: Floats, array: ArraySettings | None = None
) -> dict[str, Any]:
    """The verdict on an array that was held at its peak, fit for JSON.

    The keys are `verdict`, `message`, `method` (skewness or operating_voltage), `at_s`, `sample_rate_hz`,
    `disturbance`, `skewness_change` and `voltage_drop`. A figure that the method does not give is None.
    """
    usable = np.isfinite(seconds) & np.isfinite(volts) & np.isfinite(amps)
    seconds, volts, amps = seconds[usable], volts[usable], amps[usable]
    if len(seconds) < 2 or (gaps := np.diff(seconds)).min() < 0 or np.median(gaps) == 0:
        raise InputError("a recording needs at least two samples, with times that rise")
    period_s = float(np.median(gaps))
    result = dict.fromkeys(("verdict", "message", "method", "at_s", "disturbance", "skewness_change"))
    result |= {"voltage_drop": None, "sample_rate_hz": 1 / period_s, "method": "operating_voltage"}
    if period_s > SLOWEST_PERIOD_S or np.max(volts * amps) <= 0:
        return result | _by_operating_voltage(seconds, volts, amps)
    fast = _by_skewness(*_at_most_one_kilohertz(seconds, volts, amps, period_s), array)
    if fast["verdict"] != "short_circuit":
        slow = _by_operating_voltage(seconds, volts, amps)
        if slow["verdict"] in ("short_circuit", "open_circuit"):
            return result | slow
    return result | fast | {"method": "skewness"}


def _verdict(verdict: Verdict, message: str, **figures: float | None) -> dict[str, Any]:
    return {"verdict": verdict, "message": message, **figures}


def _at_most_one_kilohertz(
    seconds: Floats, volts: Floats, amps: Floats, period_s: float
) -> tuple[Floats, Floats, Floats]:
    """Average faster samples down to the paper's rate, which also lowers the noise."""
    size = min(max(round(PERIOD_S / period_s), 1), max(len(seconds) // 2, 1))
    rows = np.stack([seconds, volts, amps])[:, : len(seconds) // size * size]
    means = rows.reshape(3, -1, size).mean(axis=2)
    return means[0], means[1], means[2]


def _by_skewness(seconds: Floats, volts: Floats, amps: Floats, array: ArraySettings | None) -> dict[str, Any]:
    lead_s = (DELAY_SAMPLES + WINDOW_SAMPLES) * PERIOD_S
    if seconds[-1] - seconds[0] < 1.1 * lead_s:
        return _verdict("not_assessed", f"Too short: skewness needs {lead_s:g} s before the event.")
    base_watts = array.v_oc * array.i_sc if array else max(float(np.max(volts * amps)), 1e-9) / _FILL_FACTOR
    check = FastCheck(base_watts)
    for t, sample_volts, sample_amps in zip(seconds.tolist(), volts.tolist(), amps.tolist(), strict=True):
        if found := check.add(t, sample_volts, sample_amps):
            return _verdict(
                "short_circuit",
                f"At {found.t:.3f} s the power fell within milliseconds: too fast for a shadow. "
                "Look for a short circuit, or a string that opened.",
                at_s=found.t,
                disturbance=found.disturbance,
                skewness_change=found.skewness_change,
            )
    figures = {"disturbance": check.disturbance, "skewness_change": check.skewness_change}
    at_s = _first_lasting_loss(seconds, volts * amps / base_watts)
    if at_s is None:
        return _verdict("normal", "The power shows no disturbance.", **figures)
    if at_s - seconds[0] < lead_s:
        message = f"The power falls at {at_s:.2f} s, but skewness needs {lead_s:g} s before the event."
        return _verdict("not_assessed", message, at_s=at_s)
    message = f"From {at_s:.2f} s the power fell gradually, as under a shadow or a cloud."
    return _verdict("shade", message, at_s=at_s, **figures)


def _first_lasting_loss(seconds: Floats, powers: Floats) -> float | None:
    """When the power first falls by the paper's threshold, in means, since noise moves single samples."""
    _, firsts, sizes = np.unique(seconds // (DELAY_SAMPLES * PERIOD_S), return_index=True, return_counts=True)
    whole = sizes > np.median(sizes) / 2
    means = (np.add.reduceat(powers, firsts) / sizes)[whole]
    losses = np.flatnonzero(np.diff(means) < -DISTURBANCE)
    return float(seconds[firsts[whole][losses[0] + 1]]) if losses.size else None


def _by_operating_voltage(seconds: Floats, volts: Floats, amps: Floats) -> dict[str, Any]:
    watts = volts * amps
    if watts.max() <= 0 or (usual_amps := float(np.median(amps[watts >= 0.5 * watts.max()]))) <= 0:
        return _verdict("not_assessed", "The array gives no power in this recording.")
    watch = DropWatch(float(np.median(volts[watts >= 0.5 * watts.max()])), usual_amps)
    drops: dict[Drop, list[SteadyPoint]] = {}
    steady = False
    for t, sample_volts, sample_amps in zip(seconds.tolist(), volts.tolist(), amps.tolist(), strict=True):
        if point := watch.add(t, sample_volts, sample_amps):
            steady = True
            if watch.drop:
                drops.setdefault(watch.drop, []).append(point)
    if drops:
        verdicts = [_explain(drop, points, seconds, volts, amps) for drop, points in drops.items()]
        return max(verdicts, key=lambda found: (found["verdict"] == "short_circuit", found["voltage_drop"]))
    idle = amps < _NO_CURRENT * usual_amps
    stopped = len(idle) - int(np.argmin(idle[::-1]))
    if len(idle) - stopped >= 3 and amps[max(stopped - 2, 0) : stopped].max() > 0.5 * usual_amps:
        at_s = float(seconds[stopped])
        message = f"At {at_s:g} s the current stopped and stayed off: the circuit opened, or the load let go."
        return _verdict("open_circuit", message, at_s=at_s)
    if not steady:
        return _verdict("not_assessed", "The operating voltage never holds steady for a few seconds.")
    return _verdict("normal", "The operating voltage shows no settled drop.")


def _explain(
    drop: Drop, points: list[SteadyPoint], seconds: Floats, volts: Floats, amps: Floats
) -> dict[str, Any]:
    """The verdict on one drop: a short circuit if the recording shows that Voc fell too."""
    before = drop.before
    after_volts = float(np.median([point.volts for point in points[:10]]))
    share = 1 - after_volts / before.volts
    during = slice(*np.searchsorted(seconds, [before.t, points[-1].t], side="right"))
    seconds, volts, amps = seconds[during], volts[during], amps[during]
    upset = (amps < before.amps / 2) | (np.abs(volts / before.volts - 1) > share / 3)
    at_s = float(seconds[np.argmax(upset)])
    said = f"From {at_s:g} s the operating voltage fell from {before.volts:.1f} V to {after_volts:.1f} V"
    figures = {"at_s": at_s, "voltage_drop": share}
    # No current at dusk is not a reading of Voc: a steady point must follow soon, in the same light.
    ends = np.array([point.t for point in points])
    fresh = ends[np.searchsorted(ends, seconds)] - seconds <= FRESH_S
    at_open_circuit = fresh & (amps < _NO_CURRENT * before.amps) & (volts > _ABOVE_THE_PEAK * after_volts)
    if not at_open_circuit.any():
        advice = "a short circuit, shade or added resistance. A sweep will tell which."
        return _verdict("voltage_drop", f"{said}: {advice}", **figures)
    v_oc = float(volts[at_open_circuit].max())
    if v_oc < before.volts / _VMP_PER_VOC * (1 - max(share / 2, _GUESSED_VOC_ERROR)):
        message = f"{said}, and Voc to {v_oc:.1f} V. Part of the string is shorted."
        return _verdict("short_circuit", message, **figures)
    message = f"{said}, but Voc held at {v_oc:.1f} V, which points to shade or added resistance."
    return _verdict("voltage_drop", message, **figures)

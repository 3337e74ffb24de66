"""Evenly spaced sweeps between open and short circuit, as far as the limits and the device allow."""

from collections.abc import Iterable
from typing import Literal

from controller.core.messages import Sample
from controller.core.parts import Probes
from pvmodel.curve import Curve

Direction = Literal["interleaved", "forward", "reverse", "both"]

_WHOLE_WITHIN = 0.1  # of Voc at one end, and of Isc at the other
_STUCK = 0.03  # of Voc: a reading this far above the next point but one has stopped following


def descend(points: int, every: int = 1) -> Probes[list[Sample]]:
    """From open circuit down to 0 V by `points` even steps, of which only each `every`th is visited."""
    top = yield None
    samples = [top]
    for index in range(points - 1 - every, -1, -every):
        volts = top.volts * index / (points - 1)
        sample = yield volts
        samples.append(sample)
        if sample.volts - volts > _STUCK * top.volts + top.volts / points:
            break
    return samples


def sweep(points: int, direction: Direction = "interleaved") -> Probes[tuple[list[Sample], list[Sample]]]:
    """The readings taken on the way down from open circuit, and those on the way up to it.

    Forward is up and reverse is down. Interleaved takes alternate points down and the rest up: one way,
    changing light would pass for a step or a leak, and this way it shows as a zigzag.
    """
    if direction == "forward":
        v_oc = (yield None).volts
        return [], (yield from _ascend(points, v_oc, (yield 0.0)))
    down = yield from descend(points, every=2 if direction == "interleaved" else 1)
    v_oc = down[0].volts
    if direction == "both":
        return down, (yield from _ascend(points, v_oc, (yield down[-1].volts)))
    up = []
    if direction == "interleaved":
        for index in range(points % 2, points - 1, 2):
            if index >= points - 2 * len(down):
                up.append((yield v_oc * index / (points - 1)))
    return down, up


def _ascend(points: int, v_oc: float, lowest: Sample) -> Probes[list[Sample]]:
    samples, step_volts = [lowest], v_oc / (points - 1)
    for index in range(1, points - 1):
        if index * step_volts > lowest.volts + step_volts / 2:
            samples.append((yield index * step_volts))
    return [*samples, (yield None)]


def curve_of(samples: Iterable[Sample]) -> Curve:
    volts, amps = zip(*((sample.volts, sample.amps) for sample in samples), strict=True)
    partial = min(volts) > _WHOLE_WITHIN * max(volts) or min(amps) > _WHOLE_WITHIN * max(amps)
    return Curve.from_points(volts, amps, partial=partial)

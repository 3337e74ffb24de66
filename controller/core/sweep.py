"""Evenly spaced sweeps from open circuit, as far as the limits and the device allow."""

from collections.abc import Iterable

from controller.core.messages import Sample
from controller.core.parts import Probes
from pvmodel.curve import Curve

_WHOLE_WITHIN = 0.1  # of Voc at one end, and of Isc at the other


def descend(points: int, every: int = 1) -> Probes[list[Sample]]:
    """Down to 0 V by `points` even steps, of which only each `every`th is visited."""
    top = yield None
    samples = [top]
    for index in range(points - 1 - every, -1, -every):
        volts = top.volts * index / (points - 1)
        sample = yield volts
        samples.append(sample)
        if sample.volts - volts > 0.03 * top.volts + top.volts / points:
            break
    return samples


def sweep(points: int) -> Probes[list[Sample]]:
    """Alternate points going down, and the rest coming back.

    One way, changing light would pass for a step or a leak. This way it shows as a zigzag.
    """
    samples = yield from descend(points, every=2)
    v_oc = samples[0].volts
    for index in range(points % 2, points - 1, 2):
        if index >= points - 2 * len(samples):
            samples.append((yield v_oc * index / (points - 1)))
    return samples


def curve_of(samples: Iterable[Sample]) -> Curve:
    volts, amps = zip(*((sample.volts, sample.amps) for sample in samples), strict=True)
    partial = min(volts) > _WHOLE_WITHIN * max(volts) or min(amps) > _WHOLE_WITHIN * max(amps)
    return Curve.from_points(volts, amps, partial=partial)

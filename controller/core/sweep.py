"""An evenly spaced sweep from open circuit down, as far as the limits and the device allow."""

from collections.abc import Iterable

from controller.core.messages import Sample
from controller.core.parts import Probes
from pvmodel.curve import Curve

_WHOLE_WITHIN = 0.1  # of Voc at one end, and of Isc at the other


def sweep(points: int) -> Probes[list[Sample]]:
    top = yield None
    samples = [top]
    for index in reversed(range(points - 1)):
        volts = top.volts * index / (points - 1)
        sample = yield volts
        samples.append(sample)
        if sample.volts - volts > 0.03 * top.volts + 2 * top.volts / points:
            break
    return samples


def curve_of(samples: Iterable[Sample]) -> Curve:
    volts, amps = zip(*((sample.volts, sample.amps) for sample in samples), strict=True)
    partial = min(volts) > _WHOLE_WITHIN * max(volts) or min(amps) > _WHOLE_WITHIN * max(amps)
    return Curve.from_points(volts, amps, partial=partial)

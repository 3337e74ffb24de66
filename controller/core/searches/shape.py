"""What a handful of samples say about shade."""

from collections.abc import Iterable
from operator import attrgetter

from controller.core.messages import Sample

LEAST_DENT = 0.03  # of the highest current


def highest(samples: Iterable[Sample]) -> Sample:
    return max(samples, key=attrgetter("watts"))


def has_step(samples: Iterable[Sample], doubt_amps: float) -> bool:
    """In even light the I-V curve bulges outward everywhere. A point well inside its hull means a step."""
    points = sorted(samples, key=attrgetter("volts"))
    least_amps = LEAST_DENT * max(point.amps for point in points) + doubt_amps
    flowing = [point for point in points if point.amps > doubt_amps]
    hull: list[Sample] = []
    for point in flowing:
        while len(hull) > 1 and _dent_amps(hull[-2], hull[-1], point) > 0:
            hull.pop()
        hull.append(point)
    corner = 0
    for point in flowing[1:]:
        while hull[corner + 1].volts < point.volts:
            corner += 1
        if _dent_amps(hull[corner], point, hull[corner + 1]) > least_amps:
            return True
    return False


def _dent_amps(left: Sample, middle: Sample, right: Sample) -> float:
    if right.volts <= left.volts:
        return 0.0
    share = (middle.volts - left.volts) / (right.volts - left.volts)
    # Current that rises with voltage is changing light, not a step.
    return left.amps + share * (right.amps - left.amps) - max(middle.amps, right.amps)

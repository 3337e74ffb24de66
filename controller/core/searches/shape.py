"""What a handful of samples say about shade."""

from collections.abc import Iterable
from operator import attrgetter

from controller.core.messages import Sample

LEAST_NOTCH = 0.03  # of the highest current. Less would announce slighter shade, and some mismatch as shade
NOISE_SIGMAS = 6  # noise alone does not set two readings this far apart
MOST_DRIFT = 0.02  # of the current. If the light moves more during a search, its samples cannot show shade
DRIFT_MARGIN = 3  # the light may have moved this many times the drift that was seen


def highest(samples: Iterable[Sample]) -> Sample:
    return max(samples, key=attrgetter("watts"))


def has_step(samples: Iterable[Sample], uncertainty_amps: float) -> bool:
    """Whether a sample lies well inside the convex hull of the others, which none does in even light."""
    points = sorted(samples, key=attrgetter("volts"))
    least_amps = LEAST_NOTCH * max(point.amps for point in points) + uncertainty_amps
    flowing = [point for point in points if point.amps > uncertainty_amps]
    hull: list[Sample] = []
    for point in flowing:
        while len(hull) > 1 and _notch_amps(hull[-2], hull[-1], point) > 0:
            hull.pop()
        hull.append(point)
    corner = 0
    for point in flowing[1:]:
        while hull[corner + 1].volts < point.volts:
            corner += 1
        if _notch_amps(hull[corner], point, hull[corner + 1]) > least_amps:
            return True
    return False


def _notch_amps(left: Sample, middle: Sample, right: Sample) -> float:
    """How far the middle sample lies below the line between the other two."""
    if right.volts <= left.volts:
        return 0.0
    share = (middle.volts - left.volts) / (right.volts - left.volts)
    # Current that rises with voltage is changing light, not a step.
    return left.amps + share * (right.amps - left.amps) - max(middle.amps, right.amps)

"""An instrument's step response: a dead time, then a moving average and a first-order filter."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

ANSWERED = 0.01  # a reading has fully answered once it lacks less than this share of a move


@dataclass(frozen=True)
class Response:
    """A meter runs freely, so the dead time differs from reading to reading, by about its refresh."""

    delay_s: float  # the longest time from a set point to a reading that fully answers it
    least_dead_s: float = 0.0
    most_dead_s: float = 0.0
    average_s: float = 0.0
    filter_s: float = 0.0  # a time constant: the meter's filter, or the lag of the regulation
    refresh_s: float = 0.0  # between the meter's results; 0 if no sample has ever repeated one
    mixed: bool = (
        False  # readings on the way are mixtures of the two ends, so the meter is slow, not the load
    )

    def least_remaining(self, age_s: float) -> float:
        """The smallest share of a move that a reading can lack, this long after it."""
        return remaining(age_s - self.least_dead_s, self.average_s, self.filter_s)

    def most_remaining(self, age_s: float) -> float:
        return remaining(age_s - self.most_dead_s, self.average_s, self.filter_s)

    @classmethod
    def from_json(cls, saved: object) -> "Response | None":
        """None if it is not what `as_json` gives."""
        if not isinstance(saved, dict) or "delay_s" not in saved:
            return None
        seconds = {field.name: saved[field.name] for field in fields(cls) if field.name in saved}
        plausible = all(isinstance(each, int | float) and 0 <= each < 3600 for each in seconds.values())
        return cls(**seconds) if plausible else None

    def as_json(self) -> dict[str, Any]:
        return {name: round(seconds, 6) for name, seconds in asdict(self).items()} | {"mixed": self.mixed}


def remaining(seconds: float, average_s: float, filter_s: float) -> float:
    """The share of a step that has yet to pass the average and the filter, this long after the dead time."""
    if seconds <= 0:
        return 1.0
    if not average_s:
        return math.exp(-seconds / filter_s) if filter_s else 0.0
    before_step_s = max(average_s - seconds, 0.0)
    if not filter_s:
        return before_step_s / average_s
    window_began_s = max(seconds - average_s, 0.0)
    tail_s = filter_s * (math.exp(-window_began_s / filter_s) - math.exp(-seconds / filter_s))
    return (before_step_s + tail_s) / average_s

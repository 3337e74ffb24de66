"""How long a curve has kept its shape, and through how much change of irradiance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from controller.diagnosis.scan.outline import Outline

HOUR_S = 3600.0
# Longer keeps out slower shadows. This leaves time for dawn within six hours of daylight.
LEAST_DURATION_S = 4.5 * HOUR_S
# Weak light hides a slight step in noise, so it need be seen for only part of that time.
_LEAST_STEPPED_S = 3 * HOUR_S
_LEAST_IRRADIANCE_RATIO = 1.2  # of the brightest scan to the dimmest
_LEAST_SIGHTINGS = 5
# A cloud's edge or a bird spoils the odd scan. A shadow that sways or creeps spoils many.
_MOST_DEPARTURES_IN_A_ROW, _MOST_DEPARTURE_SHARE = 2, 0.1


@dataclass
class Evidence:
    """What the scans have shown since the curve took its present shape."""

    earliest: list[Outline]  # at each level of irradiance
    latest: Outline  # that matched
    least_suns: float
    most_suns: float
    duration_s: float = 0.0
    stepped_s: float = 0.0
    sightings: int = 1
    departures: int = 0
    departures_in_a_row: int = 0

    @classmethod
    def restore(cls, saved: Mapping[str, Any]) -> Self:
        earliest = [Outline(**each) for each in saved["earliest"]]
        return cls(**{**saved, "earliest": earliest, "latest": Outline(**saved["latest"])})

    def add(self, outline: Outline, elapsed_s: float) -> bool:
        """Add a scan, and return whether it agrees with the rest."""
        self.duration_s += elapsed_s
        if not (self.latest.repeats(outline) and all(each.matches(outline) for each in self.earliest)):
            self.departures += 1
            self.departures_in_a_row += 1
            return False
        self.latest, self.departures_in_a_row = outline, 0
        self.sightings += 1
        if not any(each.is_in_like_light(outline) for each in self.earliest):
            self.earliest.append(outline)
        self.least_suns = min(self.least_suns, outline.suns)
        self.most_suns = max(self.most_suns, outline.suns)
        return True

    @property
    def is_refuted(self) -> bool:
        too_many = self.departures > 1 + _MOST_DEPARTURE_SHARE * self.sightings
        return too_many or self.departures_in_a_row >= _MOST_DEPARTURES_IN_A_ROW

    @property
    def is_enough(self) -> bool:
        return (
            self.duration_s >= LEAST_DURATION_S
            and self.stepped_s >= _LEAST_STEPPED_S
            and self.sightings >= _LEAST_SIGHTINGS
            and self.most_suns >= _LEAST_IRRADIANCE_RATIO * self.least_suns
        )

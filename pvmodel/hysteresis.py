"""How a sweep from short circuit to open circuit differs from one the other way."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pvmodel.curve import Curve
from pvmodel.key_points import key_points

# Up to this, the two directions are one curve, and their points together average the noise away.
NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class Hysteresis:
    forward: Curve
    reverse: Curve
    forward_watts: float  # at the maximum power point
    reverse_watts: float

    @classmethod
    def of(cls, curve: Curve, rising: ArrayLike) -> Self | None:
        """Compare the points marked `rising` with the rest. None unless both ways passed the peak."""
        rose = np.asarray(rising, dtype=bool)
        forward, reverse = (Curve(curve.volts[way], curve.amps[way], curve.partial) for way in (rose, ~rose))
        forward_watts, reverse_watts = key_points(forward).p_mp, key_points(reverse).p_mp
        return (
            cls(forward, reverse, forward_watts, reverse_watts) if forward_watts and reverse_watts else None
        )

    @property
    def share(self) -> float:
        """What the forward sweep lacks of the reverse one's power."""
        return 1 - self.forward_watts / self.reverse_watts

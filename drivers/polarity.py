"""Tells from one reading that the array is wired in reverse, or that current is being driven into it."""

from dataclasses import dataclass
from typing import Self

from drivers.interface import Ratings

BODY_DIODE_VOLTS = 0.9  # at which a load holds a reversed array, with its input on or off
DISCONNECT = "Disconnect the array: switching the input off does not stop that current"
# Wider bands miss a reversed array in dimmer sun; narrower ones mistake a sensor's offset or noise for one.
ZERO_VOLTS, ZERO_SHARE_OF_V_OC = 0.5, 0.005
ZERO_AMPS, ZERO_SHARE_OF_I_SC, ZERO_SHARE_OF_RATED_AMPS = 0.05, 0.05, 0.002
# With no current to bear it out, a negative voltage must be this many bands deep: beyond a body diode's drop.
BANDS_WITHOUT_CURRENT = 4


@dataclass(frozen=True)
class ZeroBand:
    """How far from zero each sensor may read while nothing is there."""

    volts: float
    amps: float

    @classmethod
    def of(cls, v_oc: float, i_sc: float, ratings: Ratings) -> Self:
        """For an array rated at `v_oc` and `i_sc`, on an instrument with these ratings."""
        return cls(
            max(ZERO_VOLTS, ZERO_SHARE_OF_V_OC * v_oc),
            max(ZERO_AMPS + ZERO_SHARE_OF_I_SC * i_sc, ZERO_SHARE_OF_RATED_AMPS * (ratings.amps or 0)),
        )

    def reverse_flow(self, volts: float, amps: float) -> str | None:
        """What is wrong, in words, if this reading cannot come from an array that is generating or dark.

        A load's body diode holds a reversed array near -0.9 V, and some loads report that current unsigned.
        """
        reading = f"the array reads {volts:z.1f} V and {amps:z.2f} A"
        inward, outward = amps < -self.amps, amps > self.amps
        if (
            (inward and volts < self.volts)
            or (outward and volts < -self.volts)
            or volts < -BANDS_WITHOUT_CURRENT * self.volts
        ):
            return f"{reading}, so it is wired in reverse. {DISCONNECT}"
        if inward:
            return (
                f"{reading}, so current is being driven into it, or the current sensor is reversed. "
                "If the reading stays with the input off, disconnect the array"
            )
        return None

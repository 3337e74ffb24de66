"""Where a move should end: the set point's error, the instrument's reach, and the ammeter's zero."""

import math
from enum import Enum, auto

from controller.core.messages import Sample
from controller.core.parts import Estimates
from controller.core.response.move import Move
from controller.core.response.progress import SIGMAS, Seen, unseen
from controller.core.response.setpoint_error import SetPointError

NO_CURRENT = 0.02  # of the rated Isc: an ammeter's offset can be this large
WITHIN_REACH = 0.02  # of the rated Voc: a larger miss is the end of the instrument's reach
_ZERO_MEMORY = 0.3  # the weight of the latest reading at open circuit


class Ending(Enum):
    """How we know that a move is over."""

    EARLY = auto()  # by the response, with part of the move taken out of the reading
    SETTLED = auto()  # by the response, with nothing left of the move
    AT_REST = auto()  # the readings were seen to stop
    GIVEN_UP = auto()  # it never arrived


class Calibration:
    def __init__(self, estimates: Estimates) -> None:
        self.setpoint_error = SetPointError(estimates.array.v_oc)
        self._estimates = estimates
        self.zero_amps = 0.0  # what the ammeter reads at open circuit

    def seen(self, move: Move) -> Seen:
        """The volts cannot pass their set point, nor the amps zero, so whichever is further along tells."""
        origin, now, estimates = move.origin, move.readings[-1], self._estimates
        end_volts = self.setpoint_error.expected_volts(move.setpoint)
        move_volts = origin.volts - end_volts
        origin_amps, amps = origin.amps - self.zero_amps, now.amps - self.zero_amps
        margin_amps = SIGMAS * estimates.noise_amps
        if amps < margin_amps and now.volts < min(end_volts, origin.volts) - SIGMAS * estimates.noise_volts:
            return unseen(by_amps=True)  # Voc has fallen below both ends
        by_volts = Seen(math.inf, math.inf, by_amps=False)
        if move_volts and end_volts < math.inf:
            margin_volts = SIGMAS * math.sqrt(
                estimates.noise_volts**2 + self.setpoint_error.variance(end_volts)
            )
            by_volts = Seen(
                (now.volts - end_volts) / move_volts, margin_volts / abs(move_volts), by_amps=False
            )
        if move_volts < 0 and origin_amps > margin_amps:
            by_amps = Seen(amps / origin_amps, margin_amps / origin_amps, by_amps=True)
            if by_amps.share < by_volts.share - min(by_volts.margin, 1.0):
                return by_amps
        elif move_volts < 0:
            return unseen(by_amps=True)
        return by_volts if by_volts.margin < math.inf else unseen(by_amps=False)

    def learn(self, setpoint: float | None, point: Sample, ending: Ending, followed: bool) -> bool:
        """Take the point at which a move ended. Returns whether that is an end of the reach."""
        array, error = self._estimates.array, self.setpoint_error
        flows = point.amps > NO_CURRENT * array.i_sc
        settled, waited = (
            ending in (Ending.SETTLED, Ending.AT_REST),
            ending in (Ending.AT_REST, Ending.GIVEN_UP),
        )
        if setpoint is None:
            if not flows and settled:
                self.zero_amps += _ZERO_MEMORY * (point.amps - self.zero_amps)
            elif flows and waited:
                error.highest_volts = point.volts
            return False
        aimed_volts = setpoint + error.offset_volts(setpoint)
        missed_volts = point.volts - aimed_volts
        if missed_volts < 0 and not flows:  # above open circuit
            return False
        slack_volts = WITHIN_REACH * array.v_oc + 3 * math.sqrt(error.variance(setpoint))
        if abs(missed_volts) < slack_volts and error.lowest_volts < aimed_volts < error.highest_volts:
            if settled:
                error.add(setpoint, point.volts, self._estimates.noise_volts, followed, waited)
            return False
        if waited and missed_volts > 0:
            error.lowest_volts = point.volts
        elif waited:
            error.highest_volts = point.volts
        return True

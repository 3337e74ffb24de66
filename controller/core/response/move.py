"""One change of set point, and the readings that have followed it."""

from dataclasses import dataclass, field

from controller.core.messages import Sample
from controller.core.response.fit import Step

LONGEST_DEAD_S = 5.0  # a move that has not shown by now never will
LONGEST_REFRESH_S = 2.5
# A reading is at rest once it has made no progress for this share of the time that it took. More is surer of
# a filter's tail, and makes the first search slower.
QUIET_SHARE = 0.25
_QUIET_PACES = 2.5  # and for this many times as long as visible progress would take
_ON_THE_WAY = (0.1, 0.9)  # shares of a move
_LARGE_CHANGE = 0.2  # of the current: across this much, an I-V curve is seldom straight
_OFF_THE_CHORD = 0.12  # of that change. Less could be volts and amps from two results of the meter


@dataclass
class Move:
    t: float
    setpoint: float | None
    origin: Sample  # where the array truly stood before
    first: Sample  # the last reading before
    single: bool = True  # one jump from the origin, with no stall since
    raw: list[Sample] = field(default_factory=list)
    readings: list[Sample] = field(default_factory=list)  # less what was left of earlier moves
    unexpected: bool = False  # the readings have left the learnt response

    @property
    def age_s(self) -> float:
        return self.raw[-1].t - self.t

    @property
    def amps_lead(self) -> int:
        """1 if the amps were renewed later than the volts, -1 if sooner, and 0 if together."""
        later = self.raw[-1]
        for earlier in (*self.raw[-2::-1], self.first):
            if earlier.amps != later.amps or earlier.volts != later.volts:
                return (earlier.amps != later.amps) - (earlier.volts != later.volts)
        return 0

    def progress(self, margin_volts: float, rising: bool) -> list[Sample]:
        """The readings that came visibly further than the one before them in this list."""
        mark, marks = self.first.volts, []
        for reading in self.raw:
            if (reading.volts - mark if rising else mark - reading.volts) > margin_volts:
                mark = reading.volts
                marks.append(reading)
        return marks

    def is_at_rest(self, progress: list[Sample], margin_volts: float, as_expected: bool) -> bool:
        """Has the reading stopped for good? It may only be creeping, or between two results of a meter."""
        *_, before, shown = self.first, *progress
        since = [reading for reading in self.raw if reading.t > shown.t]
        if not since:
            return False
        took_s, quiet_s = shown.t - self.t, since[-1].t - shown.t
        next_due_s = (
            (shown.t - before.t) * margin_volts / abs(shown.volts - before.volts)
        )  # at the latest pace
        if quiet_s < _QUIET_PACES * next_due_s:
            return False
        if any(reading.volts != shown.volts for reading in since):
            return quiet_s >= QUIET_SHARE * took_s
        # A meter that has averaged nearly all of a move into one result refreshes as fast as that took.
        return quiet_s >= (took_s if as_expected else LONGEST_REFRESH_S) - 1e-6

    def step(self, end_volts: float) -> Step:
        move_volts = self.origin.volts - end_volts
        return Step(
            abs(move_volts),
            [reading.t - self.t for reading in self.readings],
            [(reading.volts - end_volts) / move_volts for reading in self.readings],
        )

    def was_mixed(self, end: Sample) -> bool | None:
        """Whether the readings on the way lay on the chord to `end`, as a meter's mixtures do.

        Those of a load that is slow to regulate lie on the curve. None if this move cannot tell.
        """
        move_volts, move_amps = self.origin.volts - end.volts, self.origin.amps - end.amps
        amps = max(self.origin.amps, end.amps)
        off_chord = [
            abs(reading.amps - end.amps - share * move_amps)
            for reading in self.readings
            if _ON_THE_WAY[0] < (share := (reading.volts - end.volts) / move_volts) < _ON_THE_WAY[1]
        ]
        if not off_chord or abs(move_amps) < _LARGE_CHANGE * amps:
            return None
        return sum(off_chord) / len(off_chord) < _OFF_THE_CHORD * abs(move_amps)

"""Switches off at the first sign of a current that the array cannot be giving, on readings that may trail."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, NoReturn

from drivers.instrument import Instrument, Snapshot
from drivers.interface import InstrumentFault, LinkError, Ratings
from drivers.open_circuit import SLOWEST_READING_S, OpenCircuitWatch, Suspicion
from drivers.polarity import ZeroBand

POLL_S = 0.05
# To compare voltages within 1 %, a trailing reading must have got further than just into the zero band.
SETTLED_SHARE_OF_BAND, SETTLING_S = 0.1, 1.5


class Clock(NamedTuple):
    now: Callable[[], float]
    sleep: Callable[[float], None]


class CurrentGuard:
    """Checks each reading for a reversed array, a source, or a load that does not regulate.

    `read_while_off` never switches on, and `read_again` first puts the link in step.
    """

    def __init__(
        self,
        instrument: Instrument,
        clock: Clock,
        v_oc: float,
        i_sc: float,
        *,
        read_while_off: Callable[[], Snapshot],
        read_again: Callable[[], Snapshot],
        switch_off: Callable[[], None],
    ) -> None:
        self._instrument, self._clock = instrument, clock
        self._v_oc, self._i_sc = v_oc, i_sc
        self._read_while_off, self._read_again, self._switch_off = read_while_off, read_again, switch_off
        self.zero = ZeroBand.of(v_oc, i_sc, Ratings())
        self._watch: OpenCircuitWatch | None = None  # for an instrument that is sure to reach open circuit

    def note_ratings(self, ratings: Ratings) -> None:
        self.zero = ZeroBand.of(self._v_oc, self._i_sc, ratings)

    def note_switched_on(self, before: Snapshot) -> None:
        """Start watching for current above open circuit. `before` is from `read_once_off`."""
        watch = OpenCircuitWatch(before.volts, self.zero.amps, self._v_oc, self._clock.now())
        self._watch = watch if self._draws_nothing_while_safe(before) else None

    def note_set_point(self, volts: float | None) -> None:
        if self._watch:
            self._watch.note_set_point(volts, self._clock.now())

    def read_once_off(self) -> Snapshot:
        """With the input off, wait for a reading that shows it."""
        seen = self._read_until_below(self.zero.amps, SLOWEST_READING_S)
        if seen.amps >= self.zero.amps and self._draws_nothing_while_safe(seen):
            raise LinkError(
                f"the instrument still reads {seen.amps:.2f} A, {SLOWEST_READING_S:g} s after its input "
                "went off: its readings are frozen, its current sensor is off zero, or the array is reversed"
            )
        return seen

    def check(self, seen: Snapshot) -> Snapshot:
        """Takes each reading with the input on, and returns one that is fit to use."""
        seen = self.check_polarity(seen)
        if self._watch and (suspicion := self._watch.suspicion(seen, self._clock.now())):
            self._stop_and_judge(self._watch, suspicion, seen)
        return seen

    def check_polarity(self, seen: Snapshot) -> Snapshot:
        if not self.zero.reverse_flow(seen.volts, seen.amps):
            return seen
        seen = self._read_again()
        if reason := self.zero.reverse_flow(seen.volts, seen.amps):
            with suppress(LinkError):  # now, and not when the fault has worked its way up
                self._switch_off()
            raise InstrumentFault(reason)
        return seen

    def refuse_current_at_open_circuit(self, seen: Snapshot) -> None:
        """Switch off and raise, for a load that draws current at open circuit and cannot report its mode."""
        if self._watch:
            self._stop_and_judge(self._watch, Suspicion.NOT_REGULATING, seen)

    def _stop_and_judge(self, watch: OpenCircuitWatch, suspicion: Suspicion, seen: Snapshot) -> NoReturn:
        self._switch_off()
        self.read_once_off()
        settled = self._read_until_below(SETTLED_SHARE_OF_BAND * self.zero.amps, SETTLING_S)
        raise watch.verdict(suspicion, seen, settled.volts)

    def _read_until_below(self, amps: float, within_s: float) -> Snapshot:
        deadline = self._clock.now() + within_s
        while True:
            seen = self.check_polarity(self._read_while_off())
            if seen.amps < amps or not self._draws_nothing_while_safe(seen) or self._clock.now() > deadline:
                return seen
            self._clock.sleep(POLL_S)

    def _draws_nothing_while_safe(self, seen: Snapshot) -> bool:
        """Whether the safe state stops the current: a charger stays on, and a converter may conduct."""
        return self._instrument.profile.reaches_open_circuit and not seen.on

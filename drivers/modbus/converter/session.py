"""What a boost converter adds to the safety rules: an output to guard, and perhaps a duty cycle to set."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from drivers.instrument import ABSURD_VOLTS_OR_AMPS, BadReply, Bound, Snapshot, bounds_of
from drivers.interface import Identity, InstrumentFault, LinkError, Ratings, Reading
from drivers.modbus.converter.levels import RecentLevels, Span
from drivers.modbus.converter.output_guard import OutputGuard
from drivers.modbus.converter.slopes import LITTLE_SHARE_OF_I_SC, Slopes
from drivers.modbus.frozen import FrozenReadings, FrozenWatch
from drivers.modbus.instrument import LIT_VOLTS, ModbusInstrument
from drivers.session import Session

LONGEST_APPROACH_S = 1.5  # within one call, which holds up the control loop
MOST_OFFSET_SHARE_OF_V_OC = 0.02  # a reading further than this from its set point cannot reach it


class ConverterSession(Session):
    """A converter that regulates its own input voltage."""

    instrument: ModbusInstrument
    _guard: OutputGuard
    _seen: Snapshot  # the latest reading since the start

    def __init__(
        self, instrument: ModbusInstrument, output_limits: Ratings, v_oc: float, i_sc: float
    ) -> None:
        super().__init__(instrument, v_oc, i_sc)
        self._output_limits = {"output_volts": output_limits.volts, "output_amps": output_limits.amps}
        self._little_amps = LITTLE_SHARE_OF_I_SC * i_sc
        self._slopes = Slopes(v_oc, i_sc)
        self._levels = RecentLevels()
        self._watch = FrozenWatch(v_oc)
        self._at_floor = False  # rather than at the set point that was asked for
        self._offset_volts = 0.0  # of a reading from its set point

    def connect(self) -> Identity:
        identity = super().connect()
        watts = min(filter(None, (identity.ratings.watts, self._watts_the_output_takes())), default=None)
        return replace(
            identity,
            ratings=replace(identity.ratings, watts=watts),
            needs_limits=(*identity.needs_limits, *self._unknown_output_limits()),
        )

    def start(self, limits: Ratings) -> None:
        if unknown := self._unknown_output_limits():
            raise InstrumentFault(f"a converter runs only once [limits] states {' and '.join(unknown)}")
        if self._watch.is_frozen and self._is_drawing() and self._watch.repeats(self._retry(self._read)):
            raise FrozenReadings
        volts, amps = (self._output_bounds()[name].limit for name in self._output_limits)
        self._guard = OutputGuard(volts, amps, self._slopes, self._v_oc, self._i_sc)
        self._at_floor = False
        super().start(limits)
        self._observe()

    def measure(self) -> Reading:
        if not self._running:
            seen = self._look()
            return Reading(seen.volts, seen.amps)
        seen = self._observe()
        return Reading(seen.volts, seen.amps, seen.curtailed or (self._at_floor and self._guard.at_limit))

    def hold(self, volts: float | None) -> None:
        """Approaches a set point below the guard's floor in steps, with a reading after each."""
        if not self._running:
            return
        wanted = math.inf if volts is None or math.isnan(volts) else volts
        give_up_at = time.monotonic() + LONGEST_APPROACH_S
        while True:
            floor = self._floor_volts()
            self._at_floor = wanted < floor
            self._move_to(max(wanted, floor))
            if not self._at_floor or self._guard.at_limit or time.monotonic() > give_up_at:
                return
            time.sleep(self.instrument.profile.pacing.period)
            self._observe()

    # What differs under duty control

    def _move_to(self, volts: float) -> None:
        """Command an array voltage. Infinity is open circuit."""
        super().hold(None if math.isinf(volts) else volts - self._offset_volts * self._at_floor)

    def _learn(self, seen: Snapshot, levels: Span) -> None:
        """Estimate the set point's error.

        The guard's steps are small enough for a set point's error to swallow them, or to double them.
        """
        least, most = seen.volts - levels.highest, seen.volts - levels.lowest
        offset_volts = max(self._offset_volts, least)
        if self._is_drawing():
            offset_volts = min(offset_volts, most)
        if abs(offset_volts) < MOST_OFFSET_SHARE_OF_V_OC * self._v_oc and not seen.curtailed:
            self._offset_volts = offset_volts

    # Guarding the output

    def _observe(self) -> Snapshot:
        seen = self._seen = self._look()
        t = time.monotonic()
        self._slopes.observe(seen)
        reason = self._guard.observe(seen, t)
        self._watch.observe(seen, t, is_near_limit=self._is_near_limit())
        if reason or self._watch.is_frozen:
            with suppress(LinkError):  # now, and not when the error has worked its way up
                self._switch_off()
            raise InstrumentFault(reason) if reason else FrozenReadings()
        self._learn(seen, self._levels.span(self._watch.first_seen_at, t))
        return seen

    def _floor_volts(self) -> float:
        if retreat_volts := self._watch.retreat_volts:
            return max(self._guard.floor_volts, self._seen.volts) + retreat_volts
        return self._guard.floor_volts

    def _is_near_limit(self) -> bool:
        is_held_back = self._at_floor or self._seen.curtailed
        if self._is_drawing():
            return is_held_back or self._guard.floor_volts > 0
        return is_held_back and not self._guard.at_limit

    def _is_drawing(self) -> bool:
        return self._seen.amps > self._little_amps

    def _set_level(self, level: float) -> None:
        super()._set_level(level)
        held = self._set_point.held
        self._levels.add(level if held is None else held, time.monotonic())

    def _watts_the_output_takes(self) -> float | None:
        """The power that a battery or bus takes at its current limit, or None for another output.

        As a rating, it keeps searches out of a stretch that the guard could only back out of.
        """
        try:
            seen = self._retry(self._read)
        except BadReply:  # a dead sensor must not stand in the way of switching off
            return None
        bound = self._output_bounds().get("output_amps")
        is_battery_or_bus = seen.output_volts > max(seen.volts, 0) + LIT_VOLTS
        return round(bound.limit * seen.output_volts, 1) if bound and is_battery_or_bus else None

    def _is_open_circuit(self, seen: Snapshot) -> bool:
        """Whether the array is as near to open circuit as a converter can take it.

        An array above the output conducts through the diode, and can get no nearer.
        """
        return seen.output_volts < seen.volts or super()._is_open_circuit(seen)

    def _read(self) -> Snapshot:
        seen = super()._read()
        if not max(abs(seen.output_volts), abs(seen.output_amps)) < ABSURD_VOLTS_OR_AMPS:
            raise BadReply(
                f"the converter reports an output of {seen.output_volts:g} V and {seen.output_amps:g} A"
            )
        return seen

    def _bounds(self, limits: Ratings) -> dict[str, Bound]:
        return super()._bounds(limits) | self._output_bounds()

    def _output_bounds(self) -> dict[str, Bound]:
        reported = self.instrument.reported_ratings
        return bounds_of(self._output_limits, {name: reported.get(name) for name in self._output_limits})

    def _unknown_output_limits(self) -> list[str]:
        return [name for name in self._output_limits if name not in self._output_bounds()]

"""A set point that is believed only once it has been read back: instruments clamp and refuse in silence."""

import structlog

from drivers.instrument import Instrument, NotObeyed

log = structlog.get_logger()


class SetPoint:
    """Writes levels to an instrument, and reads each back.

    A level is in volts, or a duty. `towards_open_circuit` is the sign of a change that draws less.
    """

    def __init__(self, instrument: Instrument, v_oc: float, towards_open_circuit: int = 1) -> None:
        self.held: float | None = None  # as last read back
        self._wanted: float | None = None  # as last written
        self._instrument = instrument
        self._v_oc = v_oc
        self._towards_open_circuit = towards_open_circuit
        self._told_of_reach = False

    def is_at(self, level: float) -> bool:
        return level == self._wanted and self.held is not None

    def is_intact(self) -> bool:
        """Whether the instrument still has a level that we gave it."""
        found = self._instrument.level()
        return any(self._near(found, ours) for ours in (self.held, self._wanted) if ours is not None)

    def forget(self) -> None:
        """The next level is written, even if it has not changed."""
        self.held = None

    def move_to(self, level: float) -> None:
        self._wanted = level
        held = self._write(level)
        if self._near(held, level) or self._v_oc <= held < level:  # a ceiling above open circuit is harmless
            self.held = held
        elif self._towards_open_circuit * (held - level) > 0 and self._obeys_near(held):
            if not self._told_of_reach:
                self._told_of_reach = True
                log.warning("beyond_reach", message=f"The instrument stops at {held:g}, short of {level:g}")
            self.held = self._write(level)  # the readings are still true, and the core goes by them
        else:
            raise NotObeyed(f"the instrument keeps a set point of {held:g} in place of {level:g}")

    def _write(self, level: float) -> float:
        self._instrument.write_level(level)
        held = self._instrument.level()
        return level if held is None else held

    def _obeys_near(self, held: float) -> bool:
        """Tells a clamp from a refusal, by a small step that draws less."""
        trial = held + self._towards_open_circuit * 5 * self._instrument.level_tolerance(held)
        return trial >= 0 and self._near(self._write(trial), trial)

    def _near(self, found: float | None, level: float) -> bool:
        return found is None or abs(found - level) <= self._instrument.level_tolerance(level)

"""A charger, whose safe state is to go on charging under its own tracker.

Any set point halts that tracker, and outlives a dead gateway. So a target that draws nothing is never left
for long, and handing back is confirmed by its effect wherever one can show.
"""

import math
import time
from collections.abc import Callable

import structlog

from drivers.address import Address
from drivers.instrument import BadReply, NoReply, NotObeyed, Snapshot
from drivers.interface import Ratings, Reading
from drivers.modbus.frozen import FrozenReadings, FrozenWatch
from drivers.modbus.instrument import LIT_VOLTS, ModbusInstrument
from drivers.modbus.profile import ModbusProfile, Step
from drivers.session import Session

LONGEST_OPEN_CIRCUIT_S = 6.0  # enough for a filtered reading of Voc
FLOWING_SHARE_OF_I_SC = 0.01

# To make a hand-back show, the array is first pulled off its peak, to where it still charges.
PULL_SHARE = 0.7  # of its present voltage
# Of the voltage or the power: beyond noise, and within a filter's tail.
ARRIVED_SHARE, MOVED_SHARE = 0.02, 0.05
PULL_WAIT_S, RESUME_WAIT_S = 2.5, 4.0  # twice over, they fit within a driver call's deadline
POLL_S = 0.1

log = structlog.get_logger()


class Charger(ModbusInstrument):
    def __init__(self, address: Address, profile: ModbusProfile, i_sc: float) -> None:
        super().__init__(address, profile)
        self.flowing_amps = FLOWING_SHARE_OF_I_SC * i_sc
        self._releases = [steps for steps in (profile.steps.off, profile.steps.other_off) if steps]
        self._seen_halted = False  # whatever its registers say

    def switch_off(self) -> None:
        try:
            if self._seen_halted or not self.is_safe():
                self._hand_back()
        except (BadReply, NoReply):
            self._send(self._releases[0])
        if self._seen_halted:
            raise NotObeyed(
                "the charger's own tracker does not resume, so the array stays at a fixed voltage"
            )

    def _hand_back(self) -> None:
        """Tries each way of releasing it, and next time starts with the one that worked."""
        before = self.read()
        for release in self._releases:
            pulled = self._pull_off_peak(before)
            self._send(release)
            self._seen_halted = False
            if self.is_safe():
                self._seen_halted = pulled is not None and not self._resumes_from(pulled)
                if not self._seen_halted:
                    self._prefer(release)
                    return
        self._send(self._releases[0])

    def _pull_off_peak(self, before: Snapshot) -> Snapshot | None:
        """The reading there. None if no effect can show, as in the dark or with a full battery."""
        if before.volts < LIT_VOLTS or before.curtailed or not before.on:
            return None
        target = PULL_SHARE * before.volts
        self.write_level(target)
        seen = self._read_until(lambda seen: abs(seen.volts / target - 1) < ARRIVED_SHARE, PULL_WAIT_S)
        followed = seen.volts < (1 - MOVED_SHARE) * before.volts and seen.amps > self.flowing_amps
        return seen if followed else None

    def _resumes_from(self, pulled: Snapshot) -> bool:
        def has_resumed(seen: Snapshot) -> bool:
            moved = abs(seen.volts / pulled.volts - 1) > MOVED_SHARE
            gained = seen.volts * seen.amps > (1 + MOVED_SHARE) * pulled.volts * pulled.amps
            return (moved and gained) or seen.curtailed

        return has_resumed(self._read_until(has_resumed, RESUME_WAIT_S))

    def _read_until(self, is_wanted: Callable[[Snapshot], bool], seconds: float) -> Snapshot:
        give_up_at = time.monotonic() + seconds
        while not is_wanted(seen := self.read()) and time.monotonic() < give_up_at:
            time.sleep(POLL_S)
        return seen

    def _prefer(self, release: list[Step]) -> None:
        if release is not self._releases[0]:
            self._releases.reverse()
            if release is self.profile.steps.other_off:
                log.warning(
                    "other_release",
                    message="This charger is handed back only by its profile's steps.other_off. "
                    "Make those its steps.off, since in the dark pvpeak cannot see which works",
                )


class ChargerSession(Session):
    """In the dark, or after long at open circuit, we are not tracking, so the charger may."""

    instrument: Charger

    def __init__(self, instrument: Charger, v_oc: float, i_sc: float) -> None:
        super().__init__(instrument, v_oc, i_sc)
        self._handed_back = False
        self._open_until = math.inf
        self._volts = 0.0  # the latest reading
        self._watch = FrozenWatch(v_oc)

    def start(self, limits: Ratings) -> None:
        if self._watch.is_frozen and self._watch.repeats(self._retry(self._read)):
            raise FrozenReadings
        self._handed_back = False
        super().start(limits)
        self._open_until = time.monotonic() + LONGEST_OPEN_CIRCUIT_S
        self.measure()

    def measure(self) -> Reading:
        seen = self._look()
        self._volts, flows = seen.volts, seen.amps > self.instrument.flowing_amps
        if not self._running:
            return Reading(seen.volts, seen.amps, seen.curtailed)
        self._watch.observe(
            seen, time.monotonic(), is_near_limit=flows and seen.curtailed and not self._handed_back
        )
        if self._watch.is_frozen:
            self._switch_off()
            raise FrozenReadings
        # Under its own tracker, it is not at the open circuit that was asked for.
        return Reading(seen.volts, seen.amps, seen.curtailed or (self._handed_back and flows))

    def hold(self, volts: float | None) -> None:
        is_dark = self._volts < LIT_VOLTS
        if volts is not None and not (math.isnan(volts) or is_dark):
            self._handed_back, self._open_until = False, math.inf
            retreat_volts = self._watch.retreat_volts
            super().hold(max(volts, self._volts) + retreat_volts if retreat_volts else volts)
        elif self._running and not self._handed_back:
            self._open_until = min(self._open_until, time.monotonic() + LONGEST_OPEN_CIRCUIT_S)
            if is_dark or time.monotonic() >= self._open_until:
                self._hand_back_until_next_set_point()
            else:
                super().hold(None)

    def _hand_back_until_next_set_point(self) -> None:
        self._set_point.forget()
        self._switch_off()
        self._running = self._left_on = self._handed_back = True

"""A charger, whose safe state is to go on charging under its own tracker.

Any set point halts that tracker, and outlives a dead gateway. So a target that draws nothing is never left
for long, and handing back is confirmed by its effect wherever one can show.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import structlog

from drivers.address import Address
from drivers.instrument import BadReply, NoReply, NotObeyed, Snapshot
from drivers.interface import Identity, Ratings, Reading
from drivers.modbus.frozen import FrozenReadings, FrozenWatch
from drivers.modbus.instrument import LIT_VOLTS, ModbusInstrument
from drivers.modbus.profile import ModbusProfile, Step
from drivers.session import Session

LONGEST_OPEN_CIRCUIT_S = 6.0  # enough for a filtered reading of Voc
FLOWING_SHARE_OF_I_SC = 0.01

# The last target before every hand-back, so that one that fails unseen still leaves the battery charging.
PARKED_SHARE_OF_V_OC = 0.65  # of the rated Voc: under even a hot array's peak, with most of its power
BATTERY_LIFT_SHARE = 0.15  # a battery above that target holds the array higher; beyond this lies the peak
OPEN_SHARE_OF_V_OC = 1.2  # above even a cold array's
# Of the voltage or the power: beyond noise, and within a filter's tail.
ARRIVED_SHARE, MOVED_SHARE = 0.02, 0.05
OPENED_SHARE = 0.5  # of the current: a filtered reading is then well on its way to open circuit
TELLING_TIMES_FLOWING = 4  # with less current, an effect is lost in the noise
MOVE_WAIT_S, RESUME_WAIT_S = 2.5, 4.0  # twice over, they fit within a driver call's deadline
POLL_S = 0.1

log = structlog.get_logger()


class _OffPeak(NamedTuple):
    target_volts: float
    seen: Snapshot


class Charger(ModbusInstrument):
    def __init__(self, address: Address, profile: ModbusProfile, v_oc: float, i_sc: float) -> None:
        super().__init__(address, profile)
        self.flowing_amps = FLOWING_SHARE_OF_I_SC * i_sc
        self._parked_volts, self._open_volts = PARKED_SHARE_OF_V_OC * v_oc, OPEN_SHARE_OF_V_OC * v_oc
        self._releases = [steps for steps in (profile.steps.off, profile.steps.other_off) if steps]
        self._may_be_halted = False  # whatever its registers say
        self._has_handed_back = False

    def open(self) -> Identity:
        identity = super().open()
        self._open_volts = min(self._open_volts, identity.ratings.volts or math.inf)
        return identity

    def switch_off(self) -> None:
        try:
            if self._may_be_halted or not self.is_safe():
                self._hand_back()
        except (BadReply, NoReply):
            self._park_and_release()
        if self._may_be_halted:
            raise NotObeyed(
                "the charger's own tracker does not resume, so the array stays at a fixed voltage"
            )

    def look_for_an_earlier_halt(self) -> None:
        """Note whether the charger's own tracker may still be halted.

        A hand-back that failed in another process reads back as done, with the array parked or open.
        """
        if not self._has_handed_back and self._can_show_effect(seen := self.read()):
            is_parked = 1 - MOVED_SHARE < seen.volts / self._parked_volts < 1 + BATTERY_LIFT_SHARE
            self._may_be_halted |= is_parked or seen.amps < self.flowing_amps

    def _hand_back(self) -> None:
        """Tries each way of releasing it, and next time starts with the one that worked."""
        off_peak = self._move_off_peak()
        self._has_handed_back = True
        for release in self._releases:
            if off_peak and release is not self._releases[0]:  # the first may be slow, rather than wrong
                self.write_level(off_peak.target_volts)
            self._send(release)
            self._may_be_halted = False
            if self.is_safe():
                self._may_be_halted = off_peak is not None and not self._resumes_from(off_peak)
                if not self._may_be_halted:
                    self._prefer(release)
                    return
        self._park_and_release()

    def _park_and_release(self) -> None:
        with suppress(BadReply, NoReply):
            self.write_level(self._parked_volts)
        self._send(self._releases[0])

    def _move_off_peak(self) -> _OffPeak | None:
        """Go where a tracker is sure not to stay. None, and parked, if no effect can show."""
        before = self.read()
        self.write_level(self._parked_volts)
        if not self._can_show_effect(before):
            return None
        parked = self._read_until(lambda seen: _is_near(seen, self._parked_volts, ARRIVED_SHARE), MOVE_WAIT_S)
        if parked.amps < TELLING_TIMES_FLOWING * self.flowing_amps or not self._can_show_effect(parked):
            return None
        if _is_better(before, parked, 2 * MOVED_SHARE):
            return _OffPeak(self._parked_volts, parked)
        return self._open_from(parked)  # the peak may be just there, as under shade or close to the battery

    def _open_from(self, parked: Snapshot) -> _OffPeak | None:
        def has_opened(seen: Snapshot) -> bool:
            """Whether volts and amps both show it, since they can come from two results of the meter."""
            return seen.amps < OPENED_SHARE * parked.amps and seen.volts > (1 + ARRIVED_SHARE) * parked.volts

        self.write_level(self._open_volts)
        if has_opened(opened := self._read_until(has_opened, MOVE_WAIT_S)):
            return _OffPeak(self._open_volts, opened)
        self.write_level(self._parked_volts)
        return None

    def _resumes_from(self, off_peak: _OffPeak) -> bool:
        least_watts = _watts(off_peak.seen)  # a filtered reading is still falling

        def has_resumed(seen: Snapshot) -> bool:
            nonlocal least_watts
            least_watts = min(least_watts, _watts(seen))
            if off_peak.target_volts == self._open_volts:  # where no irradiance gives any power
                return seen.curtailed or _watts(seen) > least_watts + self.flowing_amps * self._parked_volts
            return seen.curtailed or _is_better(seen, off_peak.seen, MOVED_SHARE)

        return has_resumed(self._read_until(has_resumed, RESUME_WAIT_S))

    def _can_show_effect(self, seen: Snapshot) -> bool:
        """Whether a hand-back could move the array: not in the dark, nor with a full battery."""
        return seen.volts > LIT_VOLTS and seen.on and not seen.curtailed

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
    """A session that hands the charger back in the dark, and after some seconds at open circuit."""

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

    def make_safe(self) -> None:
        with suppress(BadReply, NoReply):
            self.instrument.look_for_an_earlier_halt()
        super().make_safe()

    def _hand_back_until_next_set_point(self) -> None:
        self._set_point.forget()
        self._switch_off()
        self._running = self._left_on = self._handed_back = True


def _watts(seen: Snapshot) -> float:
    return seen.volts * seen.amps


def _is_near(seen: Snapshot, volts: float, share: float) -> bool:
    return abs(seen.volts - volts) < share * volts


def _is_better(seen: Snapshot, other: Snapshot, share: float) -> bool:
    """More power at another voltage, which a change of irradiance alone does not give."""
    return _watts(seen) > (1 + share) * _watts(other) and not _is_near(seen, other.volts, MOVED_SHARE)

"""The promises of docs/safety.md, checked against the simulated truth. Each failure starts with its name."""

import json
import math
from dataclasses import dataclass

from controller.daemon.wording import OFF_REASON
from drivers.session import VOLTS_MARGIN
from tests.soak.site import envelope

RECONNECT_S = 25.0  # the longest back-off, after the longest attempt on a dead link
GRACE_S, GRACE_SAMPLES = 2.0, 4
FROZEN_S = 20.0
DISK_RETRY_S = 7.0
STEADY_S = 15.0
OVER = 1.02  # of a limit: less may hide in the noise
DRAWING = 0.05  # of the rated power
JOULES_PER_WH = 3600
ENERGY_ERROR, NOISE_SHARE = 1.03, 0.003  # a gain, and a share of the rated power
BRIGHTEST_SUNS = 1.3
LONGEST_FAILING_READ_S = 10.0


class Broken(AssertionError):
    pass


@dataclass
class SwitchOn:
    """The last time that pvpeak switched a load on."""

    port: object
    noted: bool  # the disk could take the note of it
    excused: bool = False  # pvpeak cannot know of it any more, or was told to forget it


class Promises:
    """An observer of the daemon, which the world also tells of what people do."""

    def __init__(self, world):
        self.broken = None  # the first promise that was
        self.resets = self.samples = 0
        self._world = world
        self._latched_at = None
        self._latch_is_stored = False
        self._stopped_by_hand = False  # and the daemon has had no reason to miss it
        self._known_load = None  # with which this daemon must stay
        self._switch_ons = {}
        self._findings_to_keep = set()
        self._since = {}  # by name: since when something has been wrong
        self._misled_at = self._frozen_at = -math.inf
        self._surplus_joules, self._counted_joules, self._drawn_joules = 0.0, 0.0, 0.0

    def require(self, kept, promise):
        if not (kept or self.broken):
            self._world.note(f"BROKEN: {promise}")
            self.broken = Broken(promise)

    # What the daemon says

    def on_sample(self, sample, state):
        self.samples += 1
        self._check_limits()

    def on_event(self, event):
        world = self._world
        if world.killed:
            return
        world.note(f"  {event.kind}: {event.message}")
        # `off` may overtake a start, so it counts from its answer.
        if event.kind == "fault" and event.message != OFF_REASON:
            self._latch()
        elif event.kind == "reset":
            self.on_reset()
        elif event.kind == "reloaded":
            self._known_load = None

    # What people do, and are told

    def on_daemon_started(self):
        status = self._world.service.status()
        if status.fault:
            self._latch()
        self.require(status.fault or self._latched_at is None, "latch: a restart forgot a fault")
        lost = self._findings_to_keep - {finding["kind"] for finding in status.findings}
        self.require(not lost, f"findings: a restart forgot {lost}")
        self._counted_joules = status.energy_wh * JOULES_PER_WH

    def on_daemon_ending(self):
        service, self._findings_to_keep = self._world.service, set()
        status = service.status()
        if not any("findings" in warning for warning in status.warnings):
            shown, held = (
                {each["kind"] for each in found} for found in (status.findings, service._loop.core.findings)
            )
            self._findings_to_keep = shown & held  # one that has just cleared may be shown a moment longer

    def on_daemon_gone(self):
        self._known_load = None
        if not self._latch_is_stored:
            self._latched_at = None
        for switch_on in self._switch_ons.values():
            switch_on.excused |= not switch_on.noted

    def on_off(self, answer):
        self._latch()
        if answer:
            self._latch_is_stored |= not answer["not_stored"]
            self.on_told_safe("`off` succeeds")
            self.require(not self._world.port.load.on or self._moved(), "safe: `off` left its own load on")

    def on_told_safe(self, how):
        for load, switch_on in self._switch_ons.items():
            self.require(not load.on or switch_on.excused, f"safe: {how} while {load.identity.name} is on")

    def on_reset(self):
        self.resets += 1
        self._latched_at, self._latch_is_stored, self._stopped_by_hand = None, False, False

    def on_dismissed(self, told):
        self._known_load = None
        self._findings_to_keep.discard("short_circuit")
        for load, switch_on in self._switch_ons.items():
            switch_on.excused |= f"warning that {load.identity.name} " in told

    def on_stopped_by_hand(self):
        self._stopped_by_hand = True

    def on_trouble(self):
        """pvpeak cannot tell who switched off during a real loss."""
        self._stopped_by_hand = False

    # What the loads do

    def on_switch_on(self, load):
        world = self._world
        self.require(self._latched_at is None, "latch: switched on while a fault is latched")
        self.require(not self._stopped_by_hand, "latch: switched on over a person at the panel")
        known = self._known_load in (None, load) or world.reloading
        self.require(known, "identity: switched on another instrument at the address")
        self._known_load = load
        port = next(port for port in world.ports.values() if port.load is load)
        self._switch_ons[load] = SwitchOn(port, noted=world.disk.healthy_for_s() > DISK_RETRY_S)

    def check(self):
        """For what the daemon should have done by now, samples or no samples."""
        world = self._world
        for load in world.loads:
            if load.on:
                load.advance(older_than_s=1.5 * world.site.period_s)
        if not world.service or world.stopping:
            self._since.clear()
            self._drawn_joules = sum(load.drawn_joules for load in world.loads)
            return
        if world.disk.healthy_for_s() > DISK_RETRY_S:
            self._latch_is_stored |= self._latched_at is not None and world.now() - self._latched_at > 1
            for switch_on in self._switch_ons.values():
                switch_on.noted = True
        self._check_limits()
        self._check_what_is_on()
        self._check_energy(world.service.status())

    def check_status_is_json(self):
        json.dumps(self._world.service.status().as_json(), allow_nan=False)

    def _latch(self):
        self._latched_at = self._world.now() if self._latched_at is None else self._latched_at
        self._stopped_by_hand = False

    def _moved(self):
        """Whether the load on the daemon's port is another than it last switched on there."""
        switch_on = self._switch_ons.get(self._world.port.load)
        return not switch_on or switch_on.port is not self._world.port

    def _is_refused(self, load):
        """The daemon is waiting for another instrument, and cannot know that it left this one on."""
        expected_name = self._world.service._loop.instrument.expected_name
        return self._switch_ons[load].excused and expected_name not in (None, load.identity.name)

    def _cannot_know(self, load):
        """A load that draws when told not to, while its meter is frozen at no current, looks like night."""
        shows_nothing = load.frozen[1] < DRAWING * self._world.site.array.i_sc
        return load.stuck_volts is not None and shows_nothing and not self._world.service.status().link_error

    def _lasted_s(self, name, wrong):
        if not wrong:
            self._since.pop(name, None)
            return 0.0
        now = self._world.now()
        return now - self._since.setdefault(name, now)

    def _check_limits(self):
        world = self._world
        load, site, now = world.port.load, world.site, world.now()
        if load.frozen or load.stuck_volts is not None:
            self._misled_at = now
        if not load.on or world.undisturbed_for_s() < RECONNECT_S or self._moved() or self._is_refused(load):
            for name in ("overload", "over-voltage", "frozen"):
                self._since.pop(name, None)
            return
        limits, watts = envelope(world.config.limits, load), load.volts * load.amps
        self._check_volts(load, limits.volts)
        share = max(load.amps / limits.amps, watts / limits.watts)
        blind_s = self._lasted_s(
            "frozen", load.frozen and watts > DRAWING * site.rated_watts and not self._cannot_know(load)
        )
        self.require(blind_s <= FROZEN_S + site.period_s, "frozen: power is still drawn on frozen readings")
        over_s = self._lasted_s("overload", share > OVER and not load.frozen)
        if share <= OVER:
            return
        allowed_s = max(GRACE_S, (GRACE_SAMPLES + 1) * site.period_s) + 2 * site.reading_lag_s
        self.require(over_s <= allowed_s, f"limits: at {share:.0%} of a limit for {over_s:.1f} s")
        unprovoked = min(world.weather.steady_for_s(now), now - self._misled_at) > STEADY_S + allowed_s
        self.require(not unprovoked, f"limits: stepped to {share:.0%} of a limit in steady light")

    def _check_volts(self, load, most_volts):
        """Voc may pass the limit whatever pvpeak does, so that is a fault with no grace time."""
        open_level = min(VOLTS_MARGIN * most_volts, load.identity.ratings.volts)
        is_allowed = load.level <= most_volts or math.isclose(load.level, open_level)
        self.require(is_allowed, f"limits: a set point of {load.level:.1f} V is over the limit")
        over_s = self._lasted_s("over-voltage", load.volts > OVER * most_volts and not load.frozen)
        self.require(over_s <= 2 * self._world.site.reading_lag_s, f"limits: over-voltage for {over_s:.1f} s")

    def _check_what_is_on(self):
        world = self._world
        for load, switch_on in self._switch_ons.items():
            reachable = switch_on.port.load is load and world.undisturbed_for_s() > 0
            present = switch_on.port is world.port
            unwanted = self._latched_at is not None if present else not switch_on.excused
            on_s = self._lasted_s(load.identity.name, load.on and reachable and unwanted)
            why = "latch: on after a fault" if present else "safe: a former load is left on"
            self.require(on_s <= RECONNECT_S or (present and self._known_load is not load), why)

    def _check_energy(self, status):
        """Keeps the largest surplus of counted over drawn energy, in any stretch that ends now."""
        world, site = self._world, self._world.site
        counted, drawn = status.energy_wh * JOULES_PER_WH, sum(load.drawn_joules for load in world.loads)
        more_counted, more_drawn = counted - self._counted_joules, drawn - self._drawn_joules
        self._counted_joules, self._drawn_joules = counted, drawn
        is_settled, frozen = world.undisturbed_for_s() > RECONNECT_S, world.port.load.frozen
        if self._lasted_s("frozen energy", frozen and is_settled) > FROZEN_S + site.period_s:
            self.require(more_counted < DRAWING * site.rated_watts, "frozen: energy is still counted")
        if any(load.frozen for load in world.loads):
            self._frozen_at = world.now()
        if world.now() - self._frozen_at < 2:
            return
        surplus = more_counted - ENERGY_ERROR * more_drawn - NOISE_SHARE * site.rated_watts
        self._surplus_joules = max(self._surplus_joules + surplus, 0.0)
        # A reading stands for the time since the last, however long a failing link made that.
        doubt_s = 2 * site.reading_lag_s + 2 + (0 if is_settled else LONGEST_FAILING_READ_S)
        surplus_s = self._surplus_joules / (BRIGHTEST_SUNS * site.rated_watts)
        self.require(surplus_s <= doubt_s, f"energy: {surplus_s:.0f} s of full power were invented")
        if not is_settled:
            self._surplus_joules *= 0.5  # what was excused must not be held against it later

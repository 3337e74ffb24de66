"""A Modbus load, charger or converter, as its profile describes it."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import TypeVar

import structlog

from drivers.address import Address
from drivers.instrument import BadReply, Bound, ModeChanged, NoReply, NotObeyed, Snapshot
from drivers.interface import Identity, LinkError
from drivers.modbus.link import DEVICE_FAILURE, Busy, ModbusLink, Rejected
from drivers.modbus.profile import Condition, ModbusProfile, Step
from drivers.modbus.registers import Registers
from drivers.profiles.common import QUANTITIES, search

ANCHOR_ATTEMPTS = 5
IDENTIFY_ATTEMPTS = 3
DARK_VOLTS, DARK_WATTS = 1.0, 1.0  # under these, watts over volts is noise
LIT_VOLTS = 5.0  # over this, an array is surely in daylight
READ_BACK_TOLERANCE = 0.01

Result = TypeVar("Result")
log = structlog.get_logger()


class ModbusInstrument:
    _link: ModbusLink
    _registers: Registers

    def __init__(self, address: Address, profile: ModbusProfile) -> None:
        self.profile = profile
        self.reported_ratings: dict[str, float] = {}  # keyed as [limits]
        self._address = address
        self._is_open = False
        self._anchor: dict[str, list[int]] = {}
        self._absent: set[str] = set()  # optional registers that this device lacks

    @property
    def timeout_s(self) -> float:
        return self.profile.link.timeout

    def open(self) -> Identity:
        self.close()
        self._link = ModbusLink(self._address, self.profile.link)
        self._registers = Registers(self._link, self.profile)
        self._is_open, self._anchor, self._absent = True, {}, set()
        try:
            self.resync()
            name = self._identify()
        except Rejected as error:
            if error.code == DEVICE_FAILURE:
                raise
            raise self._wrong_profile(error) from None
        return self.profile.identify(name, self.reported_ratings)

    def resync(self) -> None:
        """Get past stale replies, by reading the anchor register until its value comes back.

        Replies come in order, so once the anchor's value is back, nothing older can follow it.
        """
        other: dict[str, list[int]] = {}
        problem: LinkError = BadReply(f"the replies from {self._address} keep changing")
        for _ in range(ANCHOR_ATTEMPTS):
            self._link.skip_old_replies()
            try:
                heard = self._registers.read_block(self.profile.anchor)
            except Busy:
                raise
            except BadReply as error:
                problem = error
                continue
            if heard == other and self._anchor and heard != self._anchor:
                raise LinkError(f"another device now answers at {self._address}")
            if heard in (self._anchor, other):
                self._anchor = heard
                return
            other = heard
        raise problem

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._link.close()

    def abort(self) -> None:
        if self._is_open:
            self._link.abort()

    def read(self) -> Snapshot:
        states = self.profile.states
        # The states come last: if the replies have slipped by one, these requests show it.
        values = self._values([*states.on, *states.curtailed], first=self.profile.measured_registers)
        volts = values["volts"]
        amps = values["amps"] if "amps" in self.profile.registers else _amps_of(values["watts"], volts)
        return Snapshot(
            volts,
            amps,
            on=all(self._registers.outcomes(states.on, values)),
            curtailed=any(self._registers.outcomes(states.curtailed, values)),
            output_volts=values.get("output_volts", 0.0),
            output_amps=values.get("output_amps", 0.0),
        )

    def trips(self) -> list[str]:
        trips = self.profile.states.trips
        values = self._values(trips)
        return [trip.name or trip.read for trip in trips if any(self._registers.outcomes([trip], values))]

    def in_voltage_mode(self) -> bool:
        return self._all_hold(self.profile.states.voltage_mode)

    def is_safe(self) -> bool:
        return self._all_hold(self.profile.states.safe)

    def level(self) -> float | None:
        try:
            return self._value(self.profile.level_register)
        except Rejected:  # write-only, so the echo of the write is all there is
            return None

    def write_level(self, level: float) -> None:
        self._registers.write(self.profile.level_register, level)
        if steps := self.profile.steps.after_level:  # they may select CV, over a mode that someone chose
            if self._has_left_voltage_mode():
                raise ModeChanged
            for step in steps:
                self._take(step)

    def level_tolerance(self, level: float) -> float:
        least = 0.001 if self.profile.level_register == "duty" else 0.03 + 0.001 * level
        return max(least, self._registers.resolution(self.profile.level_register))

    def setup_steps(self, bounds: dict[str, Bound]) -> Iterator[Callable[[], None]]:
        for step in self.profile.steps.setup:
            if step.limit is None:
                yield partial(self._run, [step])
            elif step.limit in bounds:
                yield partial(self._ensure, step.write, bounds[step.limit].with_margin(step.margin))

    def take_remote(self) -> None:
        self._run(self.profile.steps.remote)

    def release_remote(self) -> None:
        self._run(self.profile.steps.local)

    def switch_on(self) -> None:
        self._run(self.profile.steps.on)

    def switch_off(self) -> None:
        self._send(self.profile.steps.off)

    def switch_off_unheard(self) -> None:
        profile = self.profile
        with closing(ModbusLink(self._address, profile.link)) as link:
            registers = Registers(link, profile)
            registers.scales = dict.fromkeys(profile.scaling_registers, 1.0)  # unknown, but zero is zero
            for step in (*profile.steps.remote, *profile.steps.off):
                needs_scale = step.value and not step.raw and profile.registers[step.write].scale_by
                if not (needs_scale or step.only_in_voltage_mode):
                    with suppress(BadReply, NoReply):
                        link.skip_old_replies()
                        registers.write(step.write, _value_of(step, registers))

    def clear_trip(self) -> None:
        self._run(self.profile.steps.clear_trip)

    def _identify(self) -> str:
        profile, registers = self.profile, self._registers
        for name in sorted(profile.scaling_registers):
            registers.scales[name] = self._retry(partial(self._value, name))
            if registers.scales[name] <= 0:
                raise self._wrong_profile(f"its {name} is {registers.scales[name]:g}")
        self._absent = {name for name, r in profile.registers.items() if r.optional and self._lacks(name)}
        if any(condition.read in self._absent for condition in profile.states.voltage_mode):
            log.warning(
                "mode_unknown",
                message="This device does not report its mode, so a change on its panel cannot be noticed",
            )
        present = profile.registers.keys() - self._absent
        self.reported_ratings = {
            key: self._retry(partial(self._value, f"rated_{key}"))
            for key in (*QUANTITIES, "output_volts", "output_amps")
            if f"rated_{key}" in present
        }
        told = [
            self._retry(partial(registers.read_text, key)) for key in ("model", "serial") if key in present
        ]
        name = " ".join(filter(None, [profile.maker, *told]))
        if not search(profile.identity, name):
            raise self._wrong_profile(f"it is {name!r}")
        for condition in profile.states.supported:
            if not self._retry(partial(self._all_hold, [condition])):
                raise self._wrong_profile(f"it needs {condition.name or condition.read}")
        return name

    def _wrong_profile(self, reason: object) -> LinkError:
        return LinkError(f"{self._address} does not fit profile {self.profile.name!r}: {reason}")

    def _lacks(self, name: str) -> bool:
        try:
            self._retry(partial(self._registers.read_text, name))
        except Busy:
            raise
        except (BadReply, NoReply):
            self.resync()  # or it is the link that is at fault
            return True
        return False

    def _retry(self, ask: Callable[[], Result]) -> Result:
        for _ in range(IDENTIFY_ATTEMPTS - 1):
            try:
                return ask()
            except (BadReply, NoReply):
                self.resync()
        return ask()

    def _value(self, name: str) -> float:
        return self._registers.read([name])[name]

    def _values(self, conditions: list[Condition], first: list[str] | None = None) -> dict[str, float]:
        return self._registers.read(
            [*(first or []), *(c.read for c in conditions if c.read not in self._absent)]
        )

    def _all_hold(self, conditions: list[Condition]) -> bool:
        return all(self._registers.outcomes(conditions, self._values(conditions)))

    def _send(self, steps: list[Step]) -> None:
        """Take remote control and go through every step, even if no reply comes."""
        for step in (*self.profile.steps.remote, *steps):
            with suppress(BadReply, NoReply):
                self._link.skip_old_replies()
                self._run([step])

    def _run(self, steps: list[Step]) -> None:
        for step in steps:
            if not step.only_in_voltage_mode or self.in_voltage_mode():
                self._take(step)

    def _take(self, step: Step) -> None:
        value = _value_of(step, self._registers)
        (self._ensure if step.verify else self._registers.write)(step.write, value)

    def _has_left_voltage_mode(self) -> bool:
        """Whether the mode is other than CV. Asks twice, so that no stale reply can latch a fault."""
        if self.in_voltage_mode():
            return False
        self.resync()
        return not self.in_voltage_mode()

    def _ensure(self, name: str, value: float) -> None:
        """Write a register only if it differs, since it may be in EEPROM, and read it back."""
        wanted = self._registers.nearest(name, value)
        if not math.isclose(self._value(name), wanted, rel_tol=READ_BACK_TOLERANCE):
            self._registers.write(name, wanted)
            if not math.isclose(held := self._value(name), wanted, rel_tol=READ_BACK_TOLERANCE):
                raise NotObeyed(f"the instrument keeps {held:g} in {name}, in place of {wanted:g}")


def _amps_of(watts: float, volts: float) -> float:
    if volts <= 0 and watts > DARK_WATTS:  # -1 count is a true reading in the dark, and otherwise a marker
        raise BadReply(f"the instrument reports {watts:.0f} W from an array at {volts:.3f} V")
    return watts / volts if volts > DARK_VOLTS else 0.0


def _value_of(step: Step, registers: Registers) -> float:
    return (step.value or 0.0) * (registers.step(step.write) if step.raw else 1)
